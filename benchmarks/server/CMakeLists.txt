set(health grpc/health/v1/health)
set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
set(stubs ${generated}/${health}.pb.cc ${generated}/${health}.grpc.pb.cc)
file(MAKE_DIRECTORY ${generated})
add_custom_command(
  OUTPUT ${stubs}
  COMMAND protobuf::protoc -I ${GRPC_PROTO_DIR} --cpp_out ${generated} --grpc_out ${generated}
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> ${health}.proto)
add_custom_target(decide_load_sources DEPENDS ${stubs})
add_dependencies(storval_proto_sources decide_load_sources)

storval_program(decide_load PRIVATE storval::rpc absl::time absl::strings absl::str_format)
target_sources(decide_load PRIVATE ${stubs})
set_source_files_properties(${stubs} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_include_directories(decide_load SYSTEM PRIVATE ${generated})
target_compile_definitions(decide_load PRIVATE STORVAL_SERVER="$<TARGET_FILE:storval-server>")
add_dependencies(decide_load storval-server)
