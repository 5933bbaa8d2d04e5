find_package(CLI11 CONFIG REQUIRED)
find_package(prometheus-cpp CONFIG REQUIRED)
storval_program(storval-server PRIVATE storval::service gRPC::grpc++_reflection
                                       prometheus-cpp::pull CLI11::CLI11)

# gRPC implements the health service itself, but reflection needs its descriptor linked in.
set(health grpc/health/v1/health)
find_path(GRPC_PROTO_DIR ${health}.proto PATHS /usr/share/grpc-proto REQUIRED)
set(generated ${PROJECT_BINARY_DIR}/generated)
add_custom_command(
  OUTPUT ${generated}/${health}.pb.cc ${generated}/${health}.pb.h
  COMMAND protobuf::protoc -I ${GRPC_PROTO_DIR} --cpp_out ${generated} ${health}.proto)
target_sources(storval-server PRIVATE ${generated}/${health}.pb.cc)
set_source_files_properties(${generated}/${health}.pb.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# Reflection carries no comments. This descriptor set does: grpcurl -protoset storval.binpb.
file(GLOB protos CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/proto/storval/v1/*.proto)
add_custom_command(
  OUTPUT ${PROJECT_BINARY_DIR}/storval.binpb
  COMMAND protobuf::protoc -I ${PROJECT_SOURCE_DIR}/proto -I ${GRPC_PROTO_DIR} --include_imports
          --include_source_info --descriptor_set_out ${PROJECT_BINARY_DIR}/storval.binpb
          storval/v1/service.proto ${health}.proto
  DEPENDS ${protos})
target_sources(storval-server PRIVATE ${PROJECT_BINARY_DIR}/storval.binpb)
