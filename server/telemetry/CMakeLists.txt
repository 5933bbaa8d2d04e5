find_package(nlohmann_json CONFIG REQUIRED)
find_package(prometheus-cpp CONFIG REQUIRED)
storval_library(telemetry PUBLIC storval::base prometheus-cpp::core
                PRIVATE nlohmann_json::nlohmann_json)
