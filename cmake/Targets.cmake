# One folder is one target, made of the .cc files in it, so the linker enforces who may use whom.

# Adds each root that has a CMakeLists.txt, or else its subfolders that have one.
function(storval_add_folders)
  foreach(root IN LISTS ARGN)
    file(GLOB lists CONFIGURE_DEPENDS ${root}/CMakeLists.txt)
    if(NOT lists)
      file(GLOB lists CONFIGURE_DEPENDS ${root}/*/CMakeLists.txt)
    endif()
    foreach(list IN LISTS lists)
      cmake_path(GET list PARENT_PATH folder)
      add_subdirectory(${folder})
    endforeach()
  endforeach()
endfunction()

# NUMERIC code is optimised fully. The rest waits on the network or the disk, and builds in half
# the time at -O1.
function(storval_configure_target target)
  cmake_parse_arguments(arg "NUMERIC" "" "PUBLIC;PRIVATE" ${ARGN})
  file(GLOB sources CONFIGURE_DEPENDS *.cc)
  target_sources(${target} PRIVATE ${sources})
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_compile_options(${target} PRIVATE ${STORVAL_WARNINGS})
  if(NOT arg_NUMERIC)
    target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
  endif()
  target_link_libraries(${target} PUBLIC ${arg_PUBLIC} PRIVATE ${arg_PRIVATE})
endfunction()

# storval_library(NAME [NUMERIC] [PUBLIC deps...] [PRIVATE deps...]) makes storval::NAME.
function(storval_library name)
  add_library(storval_${name} STATIC)
  add_library(storval::${name} ALIAS storval_${name})
  storval_configure_target(storval_${name} ${ARGN})
endfunction()

# storval_program(NAME [NUMERIC] [PRIVATE deps...]) makes bin/NAME.
function(storval_program name)
  add_executable(${name})
  storval_configure_target(${name} ${ARGN})
  target_compile_definitions(${name} PRIVATE STORVAL_VERSION="${PROJECT_VERSION}")
endfunction()

# storval_test(NAME deps...) makes bin/NAME_test and registers it with CTest.
function(storval_test name)
  add_executable(${name}_test)
  storval_configure_target(${name}_test PRIVATE GTest::gmock GTest::gtest_main ${ARGN})
  target_compile_options(${name}_test PRIVATE -O0)
  target_compile_definitions(${name}_test PRIVATE STORVAL_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  add_test(NAME ${name} COMMAND ${name}_test --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES TIMEOUT 600)
endfunction()
