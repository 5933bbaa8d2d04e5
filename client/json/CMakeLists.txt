find_package(nlohmann_json CONFIG REQUIRED)
storval_library(json
  PUBLIC protobuf::libprotobuf absl::status
  PRIVATE storval::base storval::text nlohmann_json::nlohmann_json)
