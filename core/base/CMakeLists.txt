find_package(TBB CONFIG REQUIRED)
storval_library(base NUMERIC
  PUBLIC absl::status absl::statusor absl::strings absl::str_format absl::time absl::function_ref
         absl::inlined_vector
  PRIVATE TBB::tbb)
