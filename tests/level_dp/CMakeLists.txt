find_package(hwy CONFIG REQUIRED)
pkg_check_modules(CLP REQUIRED IMPORTED_TARGET clp)
storval_test(level_dp storval::level_dp hwy::hwy PkgConfig::CLP)
