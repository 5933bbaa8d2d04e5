# The script `build` compiles the fuzzers with Clang. This target only shows them to clang-tidy.
add_library(fuzz_sources OBJECT EXCLUDE_FROM_ALL)
storval_configure_target(fuzz_sources PRIVATE storval::prices storval::valuation)
set_target_properties(fuzz_sources PROPERTIES UNITY_BUILD OFF)
