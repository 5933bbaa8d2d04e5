# find_package(storval) gives storval::core, the solver, and storval::client, the gRPC client.
# The other targets are their parts, and may change.
include(CMakeFindDependencyMacro)
find_dependency(Threads)
find_dependency(Protobuf)
foreach(storval_dependency absl gRPC Eigen3 hwy TBB)
  find_dependency(${storval_dependency} CONFIG)
endforeach()
find_dependency(PkgConfig)
pkg_check_modules(CLP REQUIRED QUIET IMPORTED_TARGET clp)

include(${CMAKE_CURRENT_LIST_DIR}/storval-targets.cmake)
