#pragma once

#include <memory>
#include <vector>

#include "server/main/flags.h"
#include "server/service/service.h"

namespace grpc {
class Server;
class ServerCredentials;
}  // namespace grpc
namespace prometheus {
class Exposer;
}  // namespace prometheus

namespace storval::server {

// The service on its ports, with health, reflection and metrics. For one thread at a time.
// The process should end with it, as the metrics port stays open.
class NetworkServer {
 public:
  static absl::StatusOr<std::unique_ptr<NetworkServer>> Start(const Flags& flags);
  ~NetworkServer();

  void ReloadTokens();
  // Turns health to NOT_SERVING, hands running valuations back, and lets open calls finish.
  void Drain();

 private:
  explicit NetworkServer(Flags flags);

  // They return the address with the port that was taken.
  absl::StatusOr<std::string> Listen(const char* flag, const std::string& address,
                                     grpc::ServerBuilder& builder,
                                     std::shared_ptr<grpc::ServerCredentials> credentials);
  absl::StatusOr<std::string> ExposeMetrics();

  const Flags flags_;
  std::unique_ptr<Service> service_;
  std::unique_ptr<prometheus::Exposer> exposer_;
  std::vector<std::unique_ptr<grpc::Server>> servers_;
};

}  // namespace storval::server
