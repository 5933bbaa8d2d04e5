#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace storval::server {

// The service of storval-server inside the caller's process. It opens no port and logs nothing.
// Thread-safe. Destroying it cancels open calls and hands running valuations back to the store.
class InProcessServer {
 public:
  struct Options {
    // An SQLite file or a postgresql:// address, which other processes may share. If it is empty,
    // valuations live in memory and end with this object.
    std::string store;
    // Whether to solve the store's queued valuations. Turn it off to only read a store.
    bool train = true;
    // 0 for the CPUs that the process may use.
    int threads = 0;
  };

  static absl::StatusOr<std::unique_ptr<InProcessServer>> Start(const Options& options);
  virtual ~InProcessServer() = default;

  // Its calls fail once this object is gone.
  virtual std::shared_ptr<grpc::Channel> channel() const = 0;
};

}  // namespace storval::server
