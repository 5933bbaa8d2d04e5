# `cmake --install`, the package behind find_package(storval), and the .deb files of `cpack`.
# The component "runtime" has the programs, and "development" the libraries.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(include_dir ${CMAKE_INSTALL_INCLUDEDIR}/storval)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/storval)

# The public headers are these, and those that they include.
set(unread core/valuation/value.h client/library/client.h)
set(public_headers)
while(unread)
  list(POP_FRONT unread header)
  if(NOT header IN_LIST public_headers)
    list(APPEND public_headers ${header})
    cmake_path(GET header PARENT_PATH folder)
    install(FILES ${header} DESTINATION ${include_dir}/${folder} COMPONENT development)
    file(STRINGS ${header} included REGEX "^#include \"(core|client)/")
    list(TRANSFORM included REPLACE "^#include \"([^\"]+)\".*" "\\1")
    list(APPEND unread ${included})
  endif()
endwhile()
install(DIRECTORY ${PROJECT_BINARY_DIR}/generated/storval DESTINATION ${include_dir}
        COMPONENT development FILES_MATCHING PATTERN "*.h")

# A static library brings along all that it links.
set(unread storval_core storval_client)
set(libraries)
while(unread)
  list(POP_FRONT unread library)
  if(TARGET ${library} AND NOT library IN_LIST libraries)
    list(APPEND libraries ${library})
    string(REPLACE storval_ "" name ${library})
    set_target_properties(${library} PROPERTIES EXPORT_NAME ${name})
    get_target_property(linked ${library} INTERFACE_LINK_LIBRARIES)
    string(REGEX MATCHALL "storval::[a-z_]+" linked "${linked}")
    list(TRANSFORM linked REPLACE "::" "_")
    list(APPEND unread ${linked})
  endif()
endwhile()
install(TARGETS ${libraries} EXPORT storval_targets
        ARCHIVE COMPONENT development INCLUDES DESTINATION ${include_dir})
install(EXPORT storval_targets NAMESPACE storval:: FILE storval-targets.cmake
        DESTINATION ${package_dir} COMPONENT development)
write_basic_package_version_file(storval-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/storval-config.cmake ${PROJECT_BINARY_DIR}/storval-config-version.cmake
        DESTINATION ${package_dir} COMPONENT development)

if(STORVAL_PROGRAMS)
  install(TARGETS storval storval-server RUNTIME COMPONENT runtime)
  install(DIRECTORY examples proto DESTINATION ${CMAKE_INSTALL_DATADIR}/storval COMPONENT runtime
          USE_SOURCE_PERMISSIONS REGEX "/(proto/CMakeLists.txt|released.binpb|storvalv1)$" EXCLUDE)
  install(FILES ${PROJECT_BINARY_DIR}/storval.binpb DESTINATION ${CMAKE_INSTALL_DATADIR}/storval
          COMPONENT runtime)
  install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT runtime)
  install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT runtime)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The storval project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Values electricity storages under uncertain prices")
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR})
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_RUNTIME_DESCRIPTION "The storval command and storval-server.")
set(CPACK_DEBIAN_RUNTIME_PACKAGE_NAME storval)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_SECTION science)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_DEPENDS tzdata)
set(CPACK_DEBIAN_DEVELOPMENT_DESCRIPTION "The solver and the client as C++ libraries.")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_NAME libstorval-dev)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SECTION libdevel)
string(JOIN ", " CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS
  coinor-libclp-dev libabsl-dev libeigen3-dev libgrpc++-dev libhwy-dev libprotobuf-dev libtbb-dev
  pkg-config protobuf-compiler-grpc tzdata)
include(CPack)
