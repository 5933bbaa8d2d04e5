#include "core/sddp/search.h"

#include <algorithm>
#include <cmath>

namespace storval {

PaymentSearch::PaymentSearch(Side& payer, Side* other, const SolverOptions& options,
                             int& iterations)
    : payer_(payer), other_(other), options_(options), iterations_(iterations) {
  const absl::Time deadline = start_ + options.time_limit.value_or(absl::InfiniteDuration());
  payer_.trainer().set_deadline(deadline);
  if (other_) other_->trainer().set_deadline(deadline);
}

bool PaymentSearch::Samples() const {
  return payer_.trainer().samples() || (other_ && other_->trainer().samples());
}

// Newton's method on the cuts, aimed a little low: a payment bounds the price from below only if
// the payer's upper bound there is under the target.
absl::Status PaymentSearch::ChooseTrial() {
  if (!payer_.pays_from_state()) return absl::OkStatus();
  const double target = std::isinf(Target()) ? kInfinity : Target();
  const double root = payer_.PaymentAtMost(target);
  if (std::abs(root) <= kLargestInput) {
    const double allowed = options_.AllowedGap({root, root});
    const double low = payer_.PaymentAtMost(target - 1.5 * payer_.likely_gap());
    const double offset = std::isfinite(low) ? root - low : 0;
    trial_ = root - std::min(offset, std::max(0.9 * allowed, 0.02 * std::abs(root))) -
             (1e-3 * allowed + 1e-11 * std::abs(root));
  } else if (root > 0 && std::isfinite(target) && !payer_.trainer().root().cuts.empty()) {
    trial_ = std::max(1.0, 8 * trial_);
  }
  if (trial_ > kLargestInput || Known().payment.upper < -kLargestInput) {
    return absl::InvalidArgumentError(
        "there is no indifference price: no payment makes the two problems equally good");
  }
  return absl::OkStatus();
}

// A side whose gap is much the smaller one sits out.
absl::Status PaymentSearch::Train() {
  const double payer_gap = payer_.likely_gap();
  const double other_gap = OtherGap();
  if (other_ && (rounds_ == 1 || other_gap >= 0.2 * payer_gap)) {
    STORVAL_RETURN_IF_ERROR(other_->Iterate(0));
    STORVAL_RETURN_IF_ERROR(other_->CheckFeasible(false));
  }
  STORVAL_RETURN_IF_ERROR(ChooseTrial());
  if (rounds_ == 1 || payer_.pays_from_state() || payer_gap >= 0.2 * other_gap) {
    STORVAL_RETURN_IF_ERROR(payer_.Iterate(trial_));
  }
  return payer_.CheckFeasible(true);
}

absl::Status PaymentSearch::Certify(bool thorough) {
  if (other_) STORVAL_RETURN_IF_ERROR(other_->Certify(0, thorough));
  return payer_.Certify(trial_, thorough);
}

// At a limit any bracket will do, so the trial backs off until it gives a lower bound.
absl::Status PaymentSearch::CertifyToStop() {
  STORVAL_RETURN_IF_ERROR(Certify(true));
  for (int attempt = 1; attempt <= 6 && payer_.pays_from_state(); ++attempt) {
    const double low = payer_.PaymentAtMost(Target() - (1 << attempt) * payer_.likely_gap());
    if (std::isfinite(Known().payment.lower) || !std::isfinite(low)) break;
    trial_ = low - 1e-9 * std::abs(low);
    STORVAL_RETURN_IF_ERROR(payer_.Iterate(trial_));
    STORVAL_RETURN_IF_ERROR(payer_.Certify(trial_, true));
  }
  return absl::OkStatus();
}

PaymentSearch::Outcome PaymentSearch::Known() const {
  const Side::Bound ceiling = other_ ? other_->Upper() : Side::Bound();
  const Side::Bound lower = payer_.PaymentAtLeast(Target());
  const double upper = payer_.PaymentAtMost(ceiling.value);
  // Bounds that have met can cross by rounding.
  const bool crossed = lower.value > upper && std::isfinite(upper);
  return {.payment = crossed ? Bracket{upper, lower.value} : Bracket{lower.value, upper},
          .kind = std::max(lower.kind, ceiling.kind)};
}

Bracket PaymentSearch::Likely() const {
  if (std::isinf(Target() + payer_.likely_gap() + OtherGap()) || std::isinf(Target())) {
    return {-kInfinity, kInfinity};
  }
  const double lower = payer_.PaymentAtMost(Target() - payer_.likely_gap());
  if (std::isinf(lower)) return {-kInfinity, kInfinity};
  return {payer_.pays_from_state() ? std::min(lower, trial_) : lower,
          payer_.PaymentAtMost(Target() + OtherGap())};
}

bool PaymentSearch::Stalled() {
  const Bracket bracket = Samples() || payer_.pays_from_state() ? Likely() : Known().payment;
  const double width = bracket.width();
  if (std::exchange(sampled_, Samples()) != Samples()) narrowest_ = kInfinity;
  // A sampled width can be narrow by chance, so a move of the cuts' own bound counts too.
  if (width < 0.99 * narrowest_ ||
      (Samples() && payer_.Lower() > lower_when_narrowed_ + 0.05 * payer_.likely_gap() + 1e-9)) {
    narrowest_ = std::min(narrowest_, width);
    narrowed_in_round_ = rounds_;
    lower_when_narrowed_ = payer_.Lower();
  }
  if (std::isinf(narrowest_)) return rounds_ > 5000;
  const Bracket known = Known().payment;
  if (!Samples() && known.width() < 1e-13 * std::abs(known.middle())) return true;
  // Over half of the run, so that it spans a relearning.
  const int patience = std::max(Samples() ? 500 : 100, rounds_ / 2 + 2);
  if (rounds_ - narrowed_in_round_ <= patience) return false;
  // Hulls that stall far from rounding have missed part of the states.
  const bool wide = std::isinf(width) || width > 1e-6 * std::abs(bracket.middle());
  Side& looser = OtherGap() > payer_.likely_gap() ? *other_ : payer_;
  if (!wide || looser.likely_gap() < 1e-6 || !looser.trainer().GiveUpHulls()) return true;
  narrowed_in_round_ = rounds_;
  return false;
}

std::optional<StopReason> PaymentSearch::LimitReached() {
  if (options_.max_iterations && iterations_ >= *options_.max_iterations) {
    return StopReason::kIterationLimit;
  }
  if (options_.time_limit) {
    double done = 1;
    double to_certify = 0;
    for (const Side* side : {&payer_, other_}) {
      if (side == nullptr) continue;
      done += side->trainer().approximation().solves();
      to_certify += side->trainer().CertifySolves();
    }
    const double reserve = std::min(to_certify / done, 1.0);
    if ((absl::Now() - start_) * (1 + reserve) >= *options_.time_limit) {
      return StopReason::kTimeLimit;
    }
  }
  return Stalled() ? std::optional(StopReason::kPrecisionLimit) : std::nullopt;
}

absl::StatusOr<PaymentSearch::Outcome> PaymentSearch::Run(const Observer& observer) {
  constexpr int kMostRoundsPastLimit = 300;
  int next_test = 0;
  int next_report = 64;
  int rounds_past_limit = 0;
  std::optional<StopReason> limit;
  while (rounds_past_limit <= kMostRoundsPastLimit) {
    ++rounds_;
    ++iterations_;
    STORVAL_RETURN_IF_ERROR(Train());
    if (!limit) limit = LimitReached();
    bool tested = false;
    if (limit) {
      tested = rounds_past_limit++ % 8 == 0;
      if (tested) STORVAL_RETURN_IF_ERROR(CertifyToStop());
    } else if (Samples() && rounds_ >= next_test && options_.GapMet(Likely())) {
      tested = true;
      next_test = rounds_ + rounds_ / 5 + 8;
      STORVAL_RETURN_IF_ERROR(Certify(true));
    } else if (Samples() && rounds_ >= next_report) {
      next_report = 2 * rounds_;
      STORVAL_RETURN_IF_ERROR(Certify(false));
    }
    Outcome outcome = Known();
    observer(outcome.payment);
    // An older statistical bound is shown, but nothing stops on it.
    if (outcome.kind == BoundKind::kStatistical && !tested) continue;
    if (options_.GapMet(outcome.payment)) return outcome;
    if (limit && std::isfinite(outcome.payment.width())) {
      outcome.stop_reason = *limit;
      return outcome;
    }
  }
  return absl::ResourceExhaustedError(absl::StrCat(
      "SDDP found no bounds in ", iterations_,
      " iterations: the problem may be infeasible or unbounded, or need higher limits"));
}

}  // namespace storval
