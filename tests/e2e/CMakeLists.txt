# Each test_NAME.py is the CTest test e2e_NAME. scripts/tools/python installs pytest.
set(tools $ENV{STORVAL_TOOLS})
if(NOT tools AND DEFINED ENV{XDG_CACHE_HOME})
  set(tools $ENV{XDG_CACHE_HOME}/storval/tools)
elseif(NOT tools)
  set(tools $ENV{HOME}/.cache/storval/tools)
endif()

file(GLOB files CONFIGURE_DEPENDS test_*.py)
foreach(file IN LISTS files)
  string(REGEX REPLACE ".*/test_(.*)\\.py$" "e2e_\\1" name ${file})
  add_test(NAME ${name} COMMAND ${tools}/python/bin/python -m pytest -q -rs -p no:cacheprovider ${file})
  set_tests_properties(${name} PROPERTIES
    TIMEOUT 900
    ENVIRONMENT "STORVAL_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY};STORVAL_TOOLS=${tools}")
endforeach()
