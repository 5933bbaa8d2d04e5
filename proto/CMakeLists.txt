# storval::proto has the messages; storval::rpc adds the service, and with it gRPC's slow headers.
set(generated ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
file(GLOB protos CONFIGURE_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/storval/v1/*.proto)

list(TRANSFORM protos REPLACE ".*/(.*)\\.proto$" "${generated}/storval/v1/\\1.pb.cc"
     OUTPUT_VARIABLE message_sources)
list(TRANSFORM message_sources REPLACE "cc$" "h" OUTPUT_VARIABLE message_headers)
set(service ${generated}/storval/v1/service.grpc.pb)

add_custom_command(
  OUTPUT ${message_sources} ${message_headers} ${service}.cc ${service}.h
  COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR} --cpp_out ${generated} ${protos}
  COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR} --grpc_out ${generated}
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> storval/v1/service.proto
  DEPENDS ${protos}
  COMMENT "Generating protobuf and gRPC code")
add_custom_target(storval_proto_sources DEPENDS ${message_sources} ${service}.cc)

add_library(storval_proto STATIC ${message_sources})
add_library(storval::proto ALIAS storval_proto)
add_dependencies(storval_proto storval_proto_sources)
target_include_directories(storval_proto SYSTEM PUBLIC $<BUILD_INTERFACE:${generated}>)
target_link_libraries(storval_proto PUBLIC protobuf::libprotobuf)

add_library(storval_rpc STATIC ${service}.cc)
add_library(storval::rpc ALIAS storval_rpc)
target_link_libraries(storval_rpc PUBLIC storval::proto gRPC::grpc++)

# Generated files reuse names at file scope, so they cannot be compiled in batches.
set_target_properties(storval_proto storval_rpc PROPERTIES UNITY_BUILD OFF)
target_compile_options(storval_proto PRIVATE $<$<CONFIG:Release>:-O1>)
target_compile_options(storval_rpc PRIVATE $<$<CONFIG:Release>:-O1>)
