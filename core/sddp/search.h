#pragma once

#include <functional>

#include "core/control/stopping.h"
#include "core/sddp/side.h"

namespace storval {

// Brackets the greatest payment at which the payer's cost is at most the other side's without a
// payment, training both until the options say to stop. Without another side that cost is 0.
class PaymentSearch {
 public:
  struct Outcome {
    Bracket payment;
    BoundKind kind = BoundKind::kProven;
    StopReason stop_reason = StopReason::kGapReached;
  };
  // Called after each iteration. An end of the bracket is infinite while it is not known.
  using Observer = std::function<void(const Bracket&)>;

  // Everything is borrowed. `iterations` is counted on.
  PaymentSearch(Side& payer, Side* other, const SolverOptions& options, int& iterations);

  absl::StatusOr<Outcome> Run(const Observer& observer);

 private:
  double Target() const { return other_ ? other_->Lower() : 0; }
  double OtherGap() const { return other_ ? other_->likely_gap() : 0; }
  bool Samples() const;
  absl::Status ChooseTrial();
  absl::Status Train();
  absl::Status Certify(bool thorough);
  absl::Status CertifyToStop();
  Outcome Known() const;
  Bracket Likely() const;
  bool Stalled();
  std::optional<StopReason> LimitReached();

  Side& payer_;
  Side* other_;
  const SolverOptions& options_;
  int& iterations_;
  const absl::Time start_ = absl::Now();
  int rounds_ = 0;  // The iterations of this search alone.
  double trial_ = 0;
  bool sampled_ = false;
  double narrowest_ = kInfinity;
  int narrowed_in_round_ = 0;
  double lower_when_narrowed_ = -kInfinity;
};

}  // namespace storval
