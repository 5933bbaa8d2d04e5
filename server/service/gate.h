#pragma once

#include <atomic>
#include <limits>
#include <string>

#include "absl/container/flat_hash_map.h"
#include "absl/functional/function_ref.h"
#include "core/base/run_context.h"
#include "google/protobuf/message.h"
#include "server/jobs/options.h"
#include "server/service/allowance.h"
#include "server/service/authenticator.h"
#include "server/telemetry/metrics.h"

namespace storval::server {

// What every call goes through: authentication, limits, cancellation, metrics and the log.
// Thread-safe. `metrics` must outlive it.
class Gate {
 public:
  Gate(ServiceOptions options, Metrics& metrics);

  // Runs `handler` for an authenticated caller. The request's type tells the method.
  absl::Status Serve(const grpc::ServerContext& context, const google::protobuf::Message& request,
                     absl::FunctionRef<absl::Status(const std::string& caller)> handler);

  // Within Serve: runs heavy work behind the quick calls in priority, and interrupts it when the
  // call is cancelled or its deadline passes. RESOURCE_EXHAUSTED if too many such calls are open.
  absl::Status Compute(const grpc::ServerContext& context,
                       absl::FunctionRef<absl::Status(const RunContext&)> work);

  // These fail with RESOURCE_EXHAUSTED. Computing calls share the memory that one may take.
  absl::StatusOr<Allowance::Share> ReserveMemory(double bytes);
  absl::StatusOr<Allowance::Share> ReserveWatch();

  // Why the call should stop, if it should.
  absl::Status Interruption(const grpc::ServerContext& context) const;

  // From now on, new calls get UNAVAILABLE.
  void Close() { closed_ = true; }
  absl::Status CheckOpen() const;
  int64_t open_calls() const { return open_calls_.taken(); }
  Authenticator& authenticator() { return authenticator_; }
  const Limits& limits() const { return options_.limits; }

 private:
  struct Method {
    std::string name;
    CallMetrics metrics;
  };

  const ServiceOptions options_;
  Metrics& metrics_;
  absl::flat_hash_map<const google::protobuf::Descriptor*, Method> methods_by_request_;
  Authenticator authenticator_;
  std::atomic<bool> closed_ = false;
  Allowance open_calls_{std::numeric_limits<int64_t>::max()};
  Allowance computing_calls_;
  Allowance memory_bytes_;
  Allowance watches_;
};

}  // namespace storval::server
