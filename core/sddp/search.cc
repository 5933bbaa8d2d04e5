#include "core/sddp/search.h"

#include <algorithm>
#include <cmath>

namespace storval {
namespace {

// The factors here steer the search. No bound depends on them for its truth.

// A trial aims this many estimated gaps under the target. One would only just do, and the estimate
// is from the last trial.
constexpr double kGapsUnderTarget = 1.5;
// But it lies below the root by no more than most of the allowed gap, so that it can end the
// search, or by a small share of the price, so that early cuts are made near where they are needed.
constexpr double kMostOffsetOfAllowedGap = 0.9;
constexpr double kMostOffsetOfPrice = 0.02;
// It always keeps clear of the root itself, where rounding would decide the test.
constexpr double kClearanceOfAllowedGap = 1e-3;
constexpr double kClearanceOfPrice = 1e-11;
// While the cuts are flat in the payment it grows by this, to pass kLargestInput in few trials.
constexpr double kTrialGrowth = 8;
// A problem whose gap is below this share of the other's can narrow the price little, and sits out.
constexpr double kLeastShareOfGap = 0.2;
// At a limit the trial backs off by 2, 4, ... 64 gaps. Each costs an iteration and a simulation.
constexpr int kMostBackOffs = 6;
constexpr double kBackOffClearance = 1e-9;  // Of the payment, for a gap of 0.

// Progress is a width below this share of the narrowest so far, or a rise of the lower bound by
// this share of the gap and more than rounding. Less would take too long to be worth the wait.
constexpr double kNarrowerShare = 0.99;
constexpr double kRiseOfGap = 0.05;
constexpr double kLeastRise = 1e-9;
// The fewest iterations without progress that make a stall. Sampled paths seldom meet the rare
// states at which the gap is left, while the other methods seek them out.
constexpr int kProvenPatience = 100;
constexpr int kSampledPatience = 500;
// A first bracket may have to wait for many feasibility cuts.
constexpr int kPatienceWithoutBracket = 5000;
// Of the price: a few hundred roundings, which no iteration can remove.
constexpr double kRoundingWidth = 1e-13;
// A stall at a smaller width, relative to the price, or at a smaller gap, in the problem's units,
// is put down to the LPs' tolerances.
constexpr double kToleranceWidth = 1e-6;

// So that a run without a finite bracket ends. It simulates in every few of these iterations, as
// that costs many times more than one of them.
constexpr int kMostIterationsPastLimit = 300;
constexpr int kIterationsPerSimulationPastLimit = 8;
// After a failed test the run grows by a fifth, and by at least so many iterations. Each further
// test is another chance for a statistical bound to pass by luck.
constexpr int kRetestDivisor = 5;
constexpr int kFewestIterationsPerTest = 8;
// A small sample shows progress here, where it costs less than the run so far, and at doublings.
constexpr int kFirstReportIteration = 64;

}  // namespace

PaymentSearch::PaymentSearch(OptimalCost& payer, OptimalCost* other, const SolverOptions& options,
                             const RunContext& context, absl::Time start, Position& position,
                             int& iterations)
    : payer_(payer),
      other_(other),
      options_(options),
      context_(context),
      iterations_(iterations),
      start_(start),
      at_(position) {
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
    const double low = payer_.PaymentAtMost(target - kGapsUnderTarget * payer_.estimated_gap());
    const double offset = std::isfinite(low) ? root - low : 0;
    const double most_offset =
        std::max(kMostOffsetOfAllowedGap * allowed, kMostOffsetOfPrice * std::abs(root));
    const double clearance = kClearanceOfAllowedGap * allowed + kClearanceOfPrice * std::abs(root);
    at_.trial = root - std::min(offset, most_offset) - clearance;
  } else if (root > 0 && std::isfinite(target) && !payer_.trainer().outer().root().cuts.empty()) {
    at_.trial = std::max(1.0, kTrialGrowth * at_.trial);
  }
  if (at_.trial > kLargestInput || Bounds().payment.upper < -kLargestInput) {
    return absl::InvalidArgumentError(
        "there is no indifference price: no payment makes the two problems equally good");
  }
  return absl::OkStatus();
}

absl::Status PaymentSearch::Train() {
  const double payer_gap = payer_.estimated_gap();
  const double other_gap = OtherGap();
  if (other_ && (at_.iterations == 1 || other_gap >= kLeastShareOfGap * payer_gap)) {
    STORVAL_RETURN_IF_ERROR(other_->Iterate(0));
    STORVAL_RETURN_IF_ERROR(other_->CheckFeasible(false));
  }
  STORVAL_RETURN_IF_ERROR(ChooseTrial());
  if (at_.iterations == 1 || payer_.pays_from_state() ||
      payer_gap >= kLeastShareOfGap * other_gap) {
    STORVAL_RETURN_IF_ERROR(payer_.Iterate(at_.trial));
  }
  return payer_.CheckFeasible(true);
}

absl::Status PaymentSearch::Simulate(SampleSize size) {
  if (other_) STORVAL_RETURN_IF_ERROR(other_->Simulate(0, size));
  return payer_.Simulate(at_.trial, size);
}

// At a limit any bracket will do, so the trial backs off until it gives a lower bound.
absl::Status PaymentSearch::SimulateToStop() {
  STORVAL_RETURN_IF_ERROR(Simulate(SampleSize::kFull));
  for (int attempt = 1; attempt <= kMostBackOffs && payer_.pays_from_state(); ++attempt) {
    const double low = payer_.PaymentAtMost(Target() - (1 << attempt) * payer_.estimated_gap());
    if (std::isfinite(Bounds().payment.lower) || !std::isfinite(low)) break;
    at_.trial = low - kBackOffClearance * std::abs(low);
    STORVAL_RETURN_IF_ERROR(payer_.Iterate(at_.trial));
    STORVAL_RETURN_IF_ERROR(payer_.Simulate(at_.trial, SampleSize::kFull));
  }
  return absl::OkStatus();
}

PaymentSearch::Result PaymentSearch::Bounds() const {
  const OptimalCost::Bound ceiling = other_ ? other_->Upper() : OptimalCost::Bound();
  const OptimalCost::Bound lower = payer_.PaymentAtLeast(Target());
  const double upper = payer_.PaymentAtMost(ceiling.value);
  // Bounds that have met can cross by rounding.
  const bool crossed = lower.value > upper && std::isfinite(upper);
  return {.payment = crossed ? Bracket{upper, lower.value} : Bracket{lower.value, upper},
          .kind = std::max(lower.kind, ceiling.kind)};
}

Bracket PaymentSearch::EstimatedBracket() const {
  if (std::isinf(Target() + payer_.estimated_gap() + OtherGap()) || std::isinf(Target())) {
    return {-kInfinity, kInfinity};
  }
  const double lower = payer_.PaymentAtMost(Target() - payer_.estimated_gap());
  if (std::isinf(lower)) return {-kInfinity, kInfinity};
  return {payer_.pays_from_state() ? std::min(lower, at_.trial) : lower,
          payer_.PaymentAtMost(Target() + OtherGap())};
}

bool PaymentSearch::Stalled() {
  const Bracket bracket =
      Samples() || payer_.pays_from_state() ? EstimatedBracket() : Bounds().payment;
  const double width = bracket.width();
  if (std::exchange(at_.sampled, Samples()) != Samples()) at_.narrowest = kInfinity;
  // A sampled width can be narrow by chance, so a move of the cuts' own bound counts too.
  const double risen = at_.lower_when_narrowed + kRiseOfGap * payer_.estimated_gap() + kLeastRise;
  if (width < kNarrowerShare * at_.narrowest || (Samples() && payer_.Lower() > risen)) {
    at_.narrowest = std::min(at_.narrowest, width);
    at_.narrowed_at = at_.iterations;
    at_.lower_when_narrowed = payer_.Lower();
  }
  if (std::isinf(at_.narrowest)) return at_.iterations > kPatienceWithoutBracket;
  const Bracket known = Bounds().payment;
  if (!Samples() && known.width() < kRoundingWidth * std::abs(known.middle())) return true;
  // Over half of the run, so that it spans a rebuild of the cuts.
  const int patience =
      std::max(Samples() ? kSampledPatience : kProvenPatience, at_.iterations / 2 + 2);
  if (at_.iterations - at_.narrowed_at <= patience) return false;
  // Hulls that stall far from rounding have missed part of the states.
  const bool wide = std::isinf(width) || width > kToleranceWidth * std::abs(bracket.middle());
  OptimalCost& looser = OtherGap() > payer_.estimated_gap() ? *other_ : payer_;
  if (!wide || looser.estimated_gap() < kToleranceWidth || !looser.trainer().SwitchToSampling())
    return true;
  at_.narrowed_at = at_.iterations;
  return false;
}

std::optional<StopReason> PaymentSearch::LimitReached() {
  if (options_.max_iterations && iterations_ >= *options_.max_iterations) {
    return StopReason::kIterationLimit;
  }
  if (payer_.trainer().memory_full()) return StopReason::kMemoryLimit;
  if (options_.time_limit) {
    // Time is kept back for the last simulation, at the pace of the solves so far.
    double done = 1;
    double to_simulate = 0;
    for (const OptimalCost* cost : {&payer_, other_}) {
      if (cost == nullptr) continue;
      done += cost->trainer().solver().work();
      to_simulate += cost->trainer().SimulationSolves();
    }
    const double reserve = std::min(to_simulate / done, 1.0);
    if ((context_.Now() - start_) * (1 + reserve) >= *options_.time_limit) {
      return StopReason::kTimeLimit;
    }
  }
  return Stalled() ? std::optional(StopReason::kPrecisionLimit) : std::nullopt;
}

absl::StatusOr<PaymentSearch::Result> PaymentSearch::Run(const Observer& observer) {
  while (at_.iterations_past_limit <= kMostIterationsPastLimit) {
    if (at_.iterations > 0) observer.on_pause();
    ++at_.iterations;
    ++iterations_;
    STORVAL_RETURN_IF_ERROR(Train());
    if (!at_.limit) at_.limit = LimitReached();
    bool tested = false;
    if (at_.limit) {
      tested = at_.iterations_past_limit++ % kIterationsPerSimulationPastLimit == 0;
      if (tested) STORVAL_RETURN_IF_ERROR(SimulateToStop());
    } else if (Samples() && at_.iterations >= at_.next_test &&
               options_.GapMet(EstimatedBracket())) {
      tested = true;
      at_.next_test = at_.iterations + at_.iterations / kRetestDivisor + kFewestIterationsPerTest;
      STORVAL_RETURN_IF_ERROR(Simulate(SampleSize::kFull));
    } else if (Samples() &&
               at_.iterations >= std::max(kFirstReportIteration, 2 * at_.last_report)) {
      at_.last_report = at_.iterations;
      STORVAL_RETURN_IF_ERROR(Simulate(SampleSize::kSmall));
    }
    Result result = Bounds();
    observer.on_bracket(result.payment);
    // An older statistical bound is shown, but nothing stops on it.
    if (result.kind == BoundKind::kStatistical && !tested) continue;
    if (options_.GapMet(result.payment)) return result;
    if (at_.limit && std::isfinite(result.payment.width())) {
      result.stop_reason = *at_.limit;
      return result;
    }
  }
  return absl::ResourceExhaustedError(absl::StrCat(
      "SDDP found no bounds in ", iterations_,
      " iterations: the problem may be infeasible or unbounded, or need higher limits"));
}

}  // namespace storval
