find_package(hwy CONFIG REQUIRED)
storval_library(two_settlement NUMERIC PUBLIC storval::storage PRIVATE storval::level_dp hwy::hwy)
# Highway includes this file again for each instruction set.
set_source_files_properties(certainty_equivalents.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
