find_file(CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js REQUIRED)
file(GLOB assets CONFIGURE_DEPENDS assets/*)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${CHART_JS} ${assets})

# Each file becomes a raw string, in a table that page.cc includes.
set(table "")
foreach(asset IN LISTS CHART_JS assets)
  file(READ ${asset} text)
  cmake_path(GET asset FILENAME name)
  string(APPEND table "{\"${name}\", R\"asset(${text})asset\"},\n")
endforeach()
file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/assets.new "${table}")
file(COPY_FILE ${CMAKE_CURRENT_BINARY_DIR}/assets.new ${CMAKE_CURRENT_BINARY_DIR}/assets.inc
     ONLY_IF_DIFFERENT)

storval_library(report PUBLIC storval::client PRIVATE storval::base storval::json)
target_include_directories(storval_report PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
