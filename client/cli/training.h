#pragma once

#include <optional>
#include <string>

#include "absl/synchronization/mutex.h"
#include "client/cli/interruption.h"
#include "client/cli/request_options.h"
#include "client/cli/session.h"

namespace storval::cli {

// Waits for a valuation to end in any state, with a bar that fills as its gap closes.
absl::StatusOr<v1::Valuation> FollowValuation(const Client& client, const std::string& id);

// The zone of a valuation's horizon. Empty, which means UTC, if it cannot be had.
std::string TimeZoneOf(const Client& client, const std::string& id);

// A valuation that a command makes for its own use. It is deleted with this object, or when the
// command is interrupted.
class TemporaryValuation {
 public:
  explicit TemporaryValuation(const Client& client);
  TemporaryValuation(const TemporaryValuation&) = delete;
  TemporaryValuation& operator=(const TemporaryValuation&) = delete;
  ~TemporaryValuation();

  // Call it once. Fails unless the valuation succeeds.
  absl::StatusOr<v1::Valuation> Train(const v1::CreateValuationRequest& request);

 private:
  void Delete();

  Client client_;
  absl::Mutex mutex_;  // Held during the creation, so that a deletion comes after it.
  std::string id_ ABSL_GUARDED_BY(mutex_);
  OnInterruption on_interruption_;
};

// The policy that a command asks: a stored valuation's, or that of a request file, which is trained
// first and not kept.
class PolicyOptions {
 public:
  explicit PolicyOptions(v1::Valuation::Kind kind = v1::Valuation::STORAGE) : kind_(kind) {}

  void Declare(Options& options);

  // Names the valuation, and gives the client to ask. The valuation lasts as long as this object,
  // which must not outlive the session.
  absl::StatusOr<Client> Prepare(Session& session, std::string* valuation_id);

 private:
  v1::Valuation::Kind kind_;
  RequestOptions request_;
  std::optional<TemporaryValuation> temporary_;
};

}  // namespace storval::cli
