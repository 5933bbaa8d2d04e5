find_package(ZLIB REQUIRED)
storval_library(store PUBLIC storval::sql PRIVATE ZLIB::ZLIB absl::random_random)
