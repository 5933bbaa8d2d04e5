find_package(CLI11 CONFIG REQUIRED)
storval_program(storval PRIVATE
  storval::base
  storval::client
  storval::json
  storval::prices
  storval::report
  storval::service
  storval::text
  CLI11::CLI11)
# CLI11 is slow to compile and to optimise, and runs once.
set_source_files_properties(parser.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -O0)
