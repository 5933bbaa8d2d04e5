#pragma once

#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "absl/synchronization/mutex.h"

namespace grpc {
class AsyncGenericService;
class ServerBuilder;
class ServerCompletionQueue;
}  // namespace grpc

namespace storval::server {

// gRPC's reflection protocol, v1 and v1alpha, with all streams on one thread. Anyone may call it,
// and gRPC's own service would hold a thread for each idle stream, and parse a request of any size.
// It also gets the calls that no other service takes, and refuses them.
//
// It does not use the callback API, whose threads would take over the network for all services, and
// sleep for 100 ms in every second.
class Reflection {
 public:
  // It lists `services` and itself. A server needs someone to poll its port: with `polls_port` it
  // does that, and otherwise leaves it to the server's synchronous service.
  Reflection(std::vector<std::string> services, grpc::ServerBuilder& builder, bool polls_port);
  ~Reflection();

  // After the server has started.
  void Start();
  // After it has shut down, and while it still exists: the last event refers to it.
  void Stop();

 private:
  class Stream;

  std::vector<std::string> services_;
  const std::unique_ptr<grpc::AsyncGenericService> calls_;
  const std::unique_ptr<grpc::ServerCompletionQueue> events_;
  absl::Mutex mutex_;
  bool closed_ ABSL_GUARDED_BY(mutex_) = false;  // No operation may then be started.
  std::jthread thread_;
};

}  // namespace storval::server
