#include "server/main/network_server.h"

#include <grpc/grpc.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <future>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/time/clock.h"

namespace storval::server {
namespace {

constexpr char kHealthService[] = "grpc.health.v1.Health";
constexpr char kValuationService[] = "storval.v1.ValuationService";

// For the last answers to leave, once every handler has returned.
constexpr absl::Duration kFlushTime = absl::Seconds(1);
constexpr absl::Duration kGoawayTime = absl::Milliseconds(300);
// gRPC counts it in an int of milliseconds.
constexpr absl::Duration kLongestAge = absl::Hours(20 * 24);
constexpr int kLongestProbeBytes = 4096;

// Without a port gRPC takes 443.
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
  for (const auto& server : servers_)
    server->Shutdown(absl::ToChronoTime(absl::Now() + kFlushTime));
  for (Reflection& reflection : reflections_) reflection.Stop();
}

absl::StatusOr<std::unique_ptr<NetworkServer>> NetworkServer::Start(const Flags& flags) {
  STORVAL_RETURN_IF_ERROR(CheckAddress("--listen", flags.listen));
  STORVAL_RETURN_IF_ERROR(CheckExposure(flags));
  std::unique_ptr<NetworkServer> server(new NetworkServer(flags));
  STORVAL_ASSIGN_OR_RETURN(server->service_, Service::Start(flags.service));
  Service& service = *server->service_;
  STORVAL_ASSIGN_OR_RETURN(server->access_,
                           Access::Load(flags, service.gate().authenticator(), service.metrics()));
  STORVAL_ASSIGN_OR_RETURN(const std::string metrics_address, server->ExposeMetrics());

  grpc::EnableDefaultHealthCheckService(true);
  grpc::ServerBuilder builder;
  service.AddTo(builder);
  server->reflections_.emplace_back(std::vector<std::string>{kHealthService, kValuationService},
                                    builder, /*polls_port=*/false);
  if (flags.max_connection_age > absl::ZeroDuration()) {
    // gRPC's grace after that is unlimited, so open calls end as they would have.
    builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_AGE_MS,
                               static_cast<int>(absl::ToInt64Milliseconds(
                                   std::min(flags.max_connection_age, kLongestAge))));
  }
  STORVAL_ASSIGN_OR_RETURN(
      const std::string address,
      server->Listen("--listen", flags.listen, builder, server->access_->Credentials()));
  std::string health_address;
  if (!flags.health_listen.empty()) {
    STORVAL_RETURN_IF_ERROR(CheckAddress("--health-listen", flags.health_listen));
    grpc::ServerBuilder for_probes;
    server->reflections_.emplace_back(std::vector<std::string>{kHealthService}, for_probes,
                                      /*polls_port=*/true);
    for_probes.SetMaxReceiveMessageSize(kLongestProbeBytes);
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
                      "machine, or gRPC cannot use the TLS files");
  }
  server->GetHealthCheckService()->SetServingStatus(kValuationService, true);
  servers_.push_back(std::move(server));
  reflections_.back().Start();
  return WithPort(address, port);
}

absl::StatusOr<std::string> NetworkServer::ExposeMetrics() {
  if (flags_.metrics_listen == "off") return "";
  const std::string address =
      flags_.metrics_listen.empty() ? kDefaultMetricsAddress : flags_.metrics_listen;
  STORVAL_RETURN_IF_ERROR(CheckAddress("--metrics-listen", address));
  metrics_server_ = MetricsServer::Start(address, *service_->metrics().registry);
  if (!metrics_server_) {
    if (!flags_.metrics_listen.empty()) {
      return FieldError("--metrics-listen", "cannot serve on ", address,
                        ": the port is busy, or the host is not this machine");
    }
    Log(LogLevel::kWarning, "no_metrics", {{"message", "the default port is busy"}});
    return "";
  }
  return WithPort(address, metrics_server_->port());
}

void NetworkServer::Drain() {
  for (const auto& server : servers_) server->GetHealthCheckService()->Shutdown();
  service_->valuations().StopTraining();
  Log(LogLevel::kInfo, "draining");
  absl::SleepFor(flags_.drain_delay);
  const absl::Time deadline = absl::Now() + flags_.drain_timeout;
  // This closes the port and sends GOAWAY. It would also wait for idle streams, such as health's.
  grpc::Server& server = *servers_.front();
  const std::future<void> closed = std::async(std::launch::async, [&] { server.Shutdown(); });
  // A client that hears of a watch's end before the GOAWAY would send its next call here.
  closed.wait_for(absl::ToChronoMilliseconds(kGoawayTime));
  Gate& gate = service_->gate();
  gate.Close();
  while (gate.open_calls() > 0 && absl::Now() < deadline) absl::SleepFor(absl::Milliseconds(10));
  if (closed.wait_for(absl::ToChronoMilliseconds(kFlushTime)) != std::future_status::ready) {
    grpc_server_cancel_all_calls(server.c_server());
  }
}

}  // namespace storval::server
