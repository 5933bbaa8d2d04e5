find_package(hwy CONFIG REQUIRED)
storval_library(level_dp NUMERIC PUBLIC storval::storage PRIVATE hwy::hwy)
# Nothing reads the floating-point flags, and without them the compiler vectorises comparisons.
target_compile_options(storval_level_dp PRIVATE -fno-trapping-math)
# Highway includes this file again for each instruction set.
set_source_files_properties(kernels.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
