#include "server/main/network_server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <prometheus/exposer.h>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/time/clock.h"
#include "server/main/access.h"

namespace storval::server {
namespace {

// For the last answers to leave, once every handler has returned.
constexpr absl::Duration kFlushTime = absl::Seconds(1);

// Without a port gRPC takes 443, and civetweb reads a bare one as every interface's.
absl::Status CheckAddress(const char* flag, const std::string& address) {
  const size_t colon = address.rfind(':');
  int port = 0;
  if (absl::StartsWith(address, "unix:") ||
      (colon != std::string::npos && colon > 0 &&
       absl::SimpleAtoi(address.substr(colon + 1), &port) && port >= 0 && port <= 65535)) {
    return absl::OkStatus();
  }
  return FieldError(flag, "must be HOST:PORT, such as 127.0.0.1:50051");
}

std::string WithPort(const std::string& address, int port) {
  if (absl::StartsWith(address, "unix:")) return address;
  return absl::StrCat(address.substr(0, address.rfind(':')), ":", port);
}

}  // namespace

NetworkServer::NetworkServer(Flags flags) : flags_(std::move(flags)) {}

NetworkServer::~NetworkServer() {
  // civetweb takes two seconds to stop, and holds nothing that the process's end does not free.
  // Volatile, so that the pointer stays where a leak checker finds it.
  [[maybe_unused]] static const prometheus::Exposer* volatile left_running = exposer_.release();
  for (const auto& server : servers_)
    server->Shutdown(absl::ToChronoTime(absl::Now() + kFlushTime));
}

absl::StatusOr<std::unique_ptr<NetworkServer>> NetworkServer::Start(const Flags& flags) {
  STORVAL_RETURN_IF_ERROR(CheckAddress("--listen", flags.listen));
  STORVAL_RETURN_IF_ERROR(CheckExposure(flags));
  STORVAL_ASSIGN_OR_RETURN(const auto credentials, ReadCredentials(flags));
  std::unique_ptr<NetworkServer> server(new NetworkServer(flags));
  STORVAL_ASSIGN_OR_RETURN(server->service_, Service::Start(flags.service));
  STORVAL_RETURN_IF_ERROR(Configure(flags, server->service_->gate().authenticator()));
  STORVAL_ASSIGN_OR_RETURN(const std::string metrics_address, server->ExposeMetrics());

  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  grpc::ServerBuilder builder;
  server->service_->AddTo(builder);
  STORVAL_ASSIGN_OR_RETURN(const std::string address,
                           server->Listen("--listen", flags.listen, builder, credentials));
  std::string health_address;
  if (!flags.health_listen.empty()) {
    STORVAL_RETURN_IF_ERROR(CheckAddress("--health-listen", flags.health_listen));
    grpc::ServerBuilder for_probes;
    STORVAL_ASSIGN_OR_RETURN(health_address,
                             server->Listen("--health-listen", flags.health_listen, for_probes,
                                            grpc::InsecureServerCredentials()));
  }
  Log(LogLevel::kInfo, "serving",
      {{"address", address},
       {"metrics_address", metrics_address},
       {"health_address", health_address},
       {"threads", flags.service.threads},
       {"version", STORVAL_VERSION}});
  return server;
}

absl::StatusOr<std::string> NetworkServer::Listen(
    const char* flag, const std::string& address, grpc::ServerBuilder& builder,
    std::shared_ptr<grpc::ServerCredentials> credentials) {
  int port = 0;
  builder.AddListeningPort(address, std::move(credentials), &port);
  // Otherwise a second server would silently share a busy port.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // Find dead peers, whose calls would hold their places; and let clients look for a dead server.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 120'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 5'000);
  std::unique_ptr<grpc::Server> server = builder.BuildAndStart();
  if (!server) {
    return FieldError(flag, "cannot serve on ", address,
                      ": the port is busy, the host is not this ",
                      "machine, or the TLS certificate and key do not fit");
  }
  server->GetHealthCheckService()->SetServingStatus("storval.v1.ValuationService", true);
  servers_.push_back(std::move(server));
  return WithPort(address, port);
}

absl::StatusOr<std::string> NetworkServer::ExposeMetrics() {
  if (flags_.metrics_listen == "off") return "";
  const std::string address =
      flags_.metrics_listen.empty() ? kDefaultMetricsAddress : flags_.metrics_listen;
  STORVAL_RETURN_IF_ERROR(CheckAddress("--metrics-listen", address));
  try {
    exposer_ = std::make_unique<prometheus::Exposer>(address);
  } catch (const std::exception&) {
    if (!flags_.metrics_listen.empty()) {
      return FieldError("--metrics-listen", "cannot serve on ", address,
                        ": the port is busy, or the host is not this machine");
    }
    Log(LogLevel::kWarning, "no_metrics", {{"message", "the default port is busy"}});
    return "";
  }
  exposer_->RegisterCollectable(service_->metrics().registry);
  return WithPort(address, exposer_->GetListeningPorts().front());
}

void NetworkServer::ReloadTokens() {
  const absl::Status status = Configure(flags_, service_->gate().authenticator());
  if (status.ok()) return Log(LogLevel::kInfo, "tokens_read");
  Log(LogLevel::kError, "tokens_kept", {{"error", status.message()}});
}

void NetworkServer::Drain() {
  for (const auto& server : servers_) server->GetHealthCheckService()->Shutdown();
  service_->valuations().StopTraining();
  Log(LogLevel::kInfo, "draining");
  absl::SleepFor(flags_.drain_delay);
  // gRPC's own Shutdown would close the port to probes at once, and wait for health watchers.
  Gate& gate = service_->gate();
  gate.Close();
  const absl::Time deadline = absl::Now() + flags_.drain_timeout;
  while (gate.open_calls() > 0 && absl::Now() < deadline) absl::SleepFor(absl::Milliseconds(10));
}

}  // namespace storval::server
