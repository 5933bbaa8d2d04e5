#include "server/main/reflection.h"

#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/impl/codegen/proto_utils.h>
#include <grpcpp/server_builder.h>

#include <algorithm>
#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "google/protobuf/descriptor.pb.h"
#include "grpc/reflection/v1/reflection.pb.h"

namespace storval::server {
namespace {

using google::protobuf::FileDescriptor;
using grpc::reflection::v1::ServerReflectionRequest;
using grpc::reflection::v1::ServerReflectionResponse;

constexpr size_t kLongestQuestionBytes = 4096;
constexpr const char* kVersions[] = {"grpc.reflection.v1.ServerReflection",
                                     "grpc.reflection.v1alpha.ServerReflection"};

void AddWithImports(const FileDescriptor& file, std::set<const FileDescriptor*>& added,
                    ServerReflectionResponse& response) {
  if (!added.insert(&file).second) return;
  google::protobuf::FileDescriptorProto content;
  file.CopyTo(&content);
  response.mutable_file_descriptor_response()->add_file_descriptor_proto(
      content.SerializeAsString());
  for (int i = 0; i < file.dependency_count(); ++i) {
    AddWithImports(*file.dependency(i), added, response);
  }
}

// The API has no extensions.
ServerReflectionResponse Reflect(const ServerReflectionRequest& request,
                                 const std::vector<std::string>& services) {
  const auto& pool = *google::protobuf::DescriptorPool::generated_pool();
  ServerReflectionResponse response;
  response.set_valid_host(request.host());
  *response.mutable_original_request() = request;
  const FileDescriptor* file =
      request.has_file_by_filename()
          ? pool.FindFileByName(request.file_by_filename())
          : pool.FindFileContainingSymbol(request.file_containing_symbol());
  if (file) {
    std::set<const FileDescriptor*> added;
    AddWithImports(*file, added, response);
  } else if (request.has_list_services()) {
    for (const std::string& name : services) {
      response.mutable_list_services_response()->add_service()->set_name(name);
    }
  } else if (pool.FindMessageTypeByName(request.all_extension_numbers_of_type())) {
    response.mutable_all_extension_numbers_response()->set_base_type_name(
        request.all_extension_numbers_of_type());
  } else {
    response.mutable_error_response()->set_error_code(grpc::NOT_FOUND);
    response.mutable_error_response()->set_error_message("not found");
  }
  return response;
}

// The two versions have the same messages.
bool IsReflection(const std::string& method) {
  return std::ranges::any_of(kVersions, [&](const char* name) {
    return method == absl::StrCat("/", name, "/ServerReflectionInfo");
  });
}

}  // namespace

// It always has one operation under way, whose tag it is.
class Reflection::Stream {
 public:
  explicit Stream(Reflection& owner) : owner_(owner) {
    owner.calls_->RequestCall(&call_, &stream_, owner.events_.get(), owner.events_.get(), this);
  }

  // Its operation has ended. False if it has started no other.
  bool GoOn(bool succeeded) {
    switch (operation_) {
      case Operation::kAccept:
        if (!succeeded) return false;
        new Stream(owner_);
        IsReflection(call_.method()) ? Read() : Finish({grpc::UNIMPLEMENTED, ""});
        return true;
      case Operation::kRead:
        succeeded ? Answer() : Finish(grpc::Status::OK);
        return true;
      case Operation::kWrite:
        succeeded ? Read() : Finish(grpc::Status::CANCELLED);
        return true;
      case Operation::kFinish:
        break;
    }
    return false;
  }

 private:
  enum class Operation { kAccept, kRead, kWrite, kFinish };

  void Read() {
    operation_ = Operation::kRead;
    stream_.Read(&question_, this);
  }
  void Answer() {
    ServerReflectionRequest request;
    if (question_.Length() > kLongestQuestionBytes ||
        !grpc::SerializationTraits<ServerReflectionRequest>::Deserialize(&question_, &request)
             .ok()) {
      return Finish({grpc::INVALID_ARGUMENT, "the request is too long or malformed"});
    }
    const grpc::Slice answer(Reflect(request, owner_.services_).SerializeAsString());
    operation_ = Operation::kWrite;
    stream_.Write(grpc::ByteBuffer(&answer, 1), this);
  }
  void Finish(const grpc::Status& status) {
    operation_ = Operation::kFinish;
    stream_.Finish(status, this);
  }

  Reflection& owner_;
  Operation operation_ = Operation::kAccept;
  grpc::GenericServerContext call_;
  grpc::GenericServerAsyncReaderWriter stream_{&call_};
  grpc::ByteBuffer question_;
};

Reflection::Reflection(std::vector<std::string> services, grpc::ServerBuilder& builder,
                       bool polls_port)
    : services_(std::move(services)),
      calls_(std::make_unique<grpc::AsyncGenericService>()),
      events_(builder.AddCompletionQueue(polls_port)) {
  services_.insert(services_.end(), std::begin(kVersions), std::end(kVersions));
  builder.RegisterAsyncGenericService(calls_.get());
}

Reflection::~Reflection() { Stop(); }

void Reflection::Stop() {
  {
    const absl::MutexLock lock(&mutex_);
    if (!std::exchange(closed_, true)) events_->Shutdown();
  }
  if (thread_.joinable()) thread_.join();
}

void Reflection::Start() {
  new Stream(*this);
  thread_ = std::jthread([this] {
    void* tag = nullptr;
    for (bool succeeded = false; events_->Next(&tag, &succeeded);) {
      auto* stream = static_cast<Stream*>(tag);
      const absl::MutexLock lock(&mutex_);
      if (closed_ || !stream->GoOn(succeeded)) delete stream;
    }
  });
}

}  // namespace storval::server
