#pragma once

#include <atomic>

#include "server/jobs/signals.h"
#include "server/store/record.h"
#include "server/telemetry/log.h"
#include "server/telemetry/metrics.h"

namespace storval::server {

// Tells watchers, the log and the metrics what happens to valuations. Thread-safe.
class Reporter {
 public:
  explicit Reporter(Metrics& metrics) : metrics_(metrics) {}

  // Logs an event and wakes the valuation's watchers.
  void Changed(const char* event, const store::Key& key);
  void Ended(const store::Key& key, store::State state, const absl::Status& error = {});
  // A failure of the store that no caller is told of. An outage logs one line every few seconds.
  void StoreFailed(const char* task, const absl::Status& error, const store::Key& key = {});

  Signal& changes(const store::Key& key) { return changes_.For(key); }
  Metrics& metrics() { return metrics_; }

 private:
  Metrics& metrics_;
  ChangeSignals changes_;
  std::atomic<int64_t> quiet_until_seconds_ = 0;
};

}  // namespace storval::server
