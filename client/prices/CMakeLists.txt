find_package(nlohmann_json CONFIG REQUIRED)
storval_library(prices
  PUBLIC storval::market
  PRIVATE storval::text $<BUILD_INTERFACE:nlohmann_json::nlohmann_json> csv pugixml re2 zip)
