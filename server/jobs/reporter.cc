#include "server/jobs/reporter.h"

#include "absl/time/clock.h"
#include "server/jobs/stored_form.h"

namespace storval::server {

void Reporter::Changed(const char* event, const store::Key& key) {
  Log(LogLevel::kInfo, event, {{"valuation_id", key.id}, {"caller", key.owner}});
  changes(key).Raise();
}

void Reporter::Ended(const store::Key& key, store::State state, const absl::Status& error) {
  metrics_.CountEnded(NameOf(state));
  Log(error.ok() ? LogLevel::kInfo : LogLevel::kWarning, "valuation_ended",
      {{"valuation_id", key.id},
       {"caller", key.owner},
       {"state", NameOf(state)},
       {"error", error.ok() ? "" : error.ToString()}});
  changes(key).Raise();
}

void Reporter::StoreFailed(const char* task, const absl::Status& error, const store::Key& key) {
  metrics_.store_errors.Increment();
  const int64_t now = absl::ToUnixSeconds(absl::Now());
  if (now < quiet_until_seconds_) return;
  quiet_until_seconds_ = now + 5;
  Log(LogLevel::kError, "store_failed",
      {{"task", task}, {"valuation_id", key.id}, {"error", error.ToString()}});
}

}  // namespace storval::server
