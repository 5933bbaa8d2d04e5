#include "server/service/in_process_server.h"

#include <grpcpp/channel.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <chrono>

#include "server/jobs/system.h"
#include "server/service/service.h"

namespace storval::server {
namespace {

class StartedInProcessServer final : public InProcessServer {
 public:
  StartedInProcessServer(std::unique_ptr<Service> service, std::unique_ptr<grpc::Server> server)
      : service_(std::move(service)), server_(std::move(server)) {
    grpc::ChannelArguments arguments;
    arguments.SetMaxReceiveMessageSize(-1);
    channel_ = server_->InProcessChannel(arguments);
  }

  ~StartedInProcessServer() override {
    service_->valuations().StopTraining();
    server_->Shutdown(std::chrono::system_clock::now());
  }

  std::shared_ptr<grpc::Channel> channel() const override { return channel_; }

 private:
  std::unique_ptr<Service> service_;
  std::unique_ptr<grpc::Server> server_;
  std::shared_ptr<grpc::Channel> channel_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<InProcessServer>> InProcessServer::Start(const Options& options) {
  STORVAL_ASSIGN_OR_RETURN(
      std::unique_ptr<Service> service,
      Service::Start({.store = options.store,
                      .threads = options.threads > 0 ? options.threads : UsableCpus(),
                      .train = options.train}));
  grpc::ServerBuilder builder;
  service->AddTo(builder);
  std::unique_ptr<grpc::Server> server = builder.BuildAndStart();
  if (!server) return absl::InternalError("the in-process server did not start");
  return std::make_unique<StartedInProcessServer>(std::move(service), std::move(server));
}

}  // namespace storval::server
