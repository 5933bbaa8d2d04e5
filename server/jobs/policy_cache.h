#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>

#include "absl/container/flat_hash_map.h"
#include "server/jobs/problem.h"
#include "server/store/store.h"
#include "server/telemetry/metrics.h"

namespace storval::server {

// Keeps the policies that were used last in memory, so that a decision never waits for the store.
// It exceeds its capacity only to hold a single policy. Thread-safe.
class PolicyCache {
 public:
  PolicyCache(store::Store& store, size_t capacity_bytes, Metrics& metrics)
      : store_(store), capacity_bytes_(capacity_bytes), metrics_(metrics) {}

  // FAILED_PRECONDITION unless the valuation has succeeded. Callers that miss at the same time
  // share one read of the store.
  absl::StatusOr<AnyPolicy> Find(const store::Key& key);
  void Forget(const store::Key& key);
  // Forgets the policies of valuations that other servers have deleted.
  absl::Status ForgetDeleted();

 private:
  struct Entry {
    std::mutex loading;
    // Guarded by the cache's mutex.
    std::optional<AnyPolicy> policy;
    int64_t uid = 0;
    uint64_t last_use = 0;
  };

  absl::StatusOr<AnyPolicy> Load(const store::Key& key, int64_t& uid);
  // With the mutex held.
  void Shrink();

  store::Store& store_;
  const size_t capacity_bytes_;
  Metrics& metrics_;
  std::mutex mutex_;
  absl::flat_hash_map<store::Key, std::shared_ptr<Entry>> entries_;
  uint64_t uses_ = 0;
};

}  // namespace storval::server
