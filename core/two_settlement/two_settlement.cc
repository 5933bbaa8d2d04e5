#include "core/two_settlement/two_settlement.h"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "core/base/largest_size.h"
#include "core/storage/baseline.h"
#include "core/storage/outline.h"
#include "core/two_settlement/controller.h"
#include "core/two_settlement/incomes.h"

namespace storval {
namespace two_settlement {
namespace {

// The first pass is quick, and only finds the price's size.
constexpr UpperPassOptions kFirstPass = {.resolution = 12, .most_sweeps = 4, .most_revisions = 0};
constexpr int kMostPasses = 7;
// The searches leave about their tolerance open, and the grid adds to that.
constexpr double kToleranceShare = 0.6;
// A pass that a limit cuts short gives nothing, so each aims only this much nearer.
constexpr double kMostNarrowing = 10;
// A pass that leaves this share of the gap has met what finer passes cannot close.
constexpr double kStalledShare = 0.7;
// Chords cost little, as they are found once for each schedule.
constexpr int kChordsPerTangent = 5;

UpperPassOptions NextPass(const UpperPassOptions& last, double gap, double allowed_gap) {
  return {.resolution = last.resolution * 7 / 5,
          .tolerance = std::max(kToleranceShare * allowed_gap, gap / kMostNarrowing),
          .most_sweeps = std::max(40, last.most_sweeps * 5 / 4),
          .most_revisions = 6,
          .threads = last.threads};
}

// The best bounds so far on one site's value.
struct SiteValue {
  std::shared_ptr<const Problem> problem;  // Null for a site that is worth 0.
  Bracket value;
  Commitments commitments;
  Policy policy;

  // By more than rounding and the LPs' tolerance can explain.
  bool Crossed(const SolverOptions& solver) const {
    return -value.width() > 1e-7 * (1 + std::abs(value.lower)) + solver.absolute_gap.value_or(0);
  }

  absl::Status Narrow(const UpperPassOptions& options, level_dp::Poll poll, int64_t& lp_solves) {
    if (!problem) return absl::OkStatus();
    STORVAL_ASSIGN_OR_RETURN(UpperPass upper, BoundFromAbove(*problem, options, commitments, poll));
    STORVAL_ASSIGN_OR_RETURN(
        LowerPass lower,
        BoundFromBelow(*problem, upper.commitments, kChordsPerTangent * options.resolution, poll));
    if (!std::isfinite(upper.bound - lower.bound)) {
      return FieldError("market", "gives values too large to compute with");
    }
    lp_solves += upper.lp_solves;
    const bool first = policy.gates.empty();
    if (first || upper.bound < value.upper) value.upper = upper.bound;
    if (first || lower.bound > value.lower) {
      value.lower = lower.bound;
      policy = std::move(lower.policy);
    }
    // The first pass's are a worse start than committing nothing.
    if (!first) commitments = std::move(upper.commitments);
    return absl::OkStatus();
  }
};

// Without the storage, the agent still has what it booked, and may bet on the auction's prices.
absl::StatusOr<SiteValue> WithoutStorage(const Site& with, std::shared_ptr<const PriceChain> chain,
                                         const PricingGoals& goals) {
  Site site = BaselineOf(with, *chain, goals);
  site.storages = {Storage()};
  const std::optional<DayAhead>& day_ahead = site.market.day_ahead;
  const Auction terms = day_ahead ? TermsOf(*day_ahead) : site.market.auctions[0];
  const bool may_bet = day_ahead ? day_ahead->premium_per_mwh != 0 : !terms.backed;
  SiteValue without;
  if (may_bet || LargestSize(terms.committed_mw) > 0) {
    STORVAL_ASSIGN_OR_RETURN(
        without.problem,
        Problem::Make(std::make_shared<const Site>(std::move(site)), std::move(chain)));
  }
  return without;
}

// Makes passes over both sites, and returns why it stopped.
absl::StatusOr<StopReason> Refine(SiteValue& with, SiteValue& without, const SolverOptions& solver,
                                  const RunContext& context, absl::Time start, Pricing& pricing) {
  SolveReport& report = pricing.report;
  std::atomic<bool> out_of_time = false;
  const auto poll = [&] {
    STORVAL_RETURN_IF_ERROR(context.CheckInterruption());
    // The first pass always ends, so that there is a price to give.
    if (report.iterations == 0 || !solver.time_limit ||
        context.Now() - start < *solver.time_limit) {
      return absl::OkStatus();
    }
    out_of_time = true;
    return absl::AbortedError("at the time limit");
  };
  UpperPassOptions options = kFirstPass;
  options.threads = context.threads;
  for (double last_gap = kInfinity;;) {
    absl::Status narrowed = without.Narrow(options, poll, report.lp_solves);
    if (narrowed.ok()) narrowed = with.Narrow(options, poll, report.lp_solves);
    if (out_of_time && absl::IsAborted(narrowed)) return StopReason::kTimeLimit;
    STORVAL_RETURN_IF_ERROR(narrowed);
    if (with.Crossed(solver) || without.Crossed(solver)) {
      return absl::OutOfRangeError(
          "the request's numbers differ too much in size for TWO_SETTLEMENT to bound its price");
    }
    // Exact bounds may cross by rounding. Adding 0 turns -0 into 0.
    const auto [lower, upper] = std::minmax({with.value.lower - without.value.upper + 0.0,
                                             with.value.upper - without.value.lower + 0.0});
    const Bracket& price = pricing.price = {lower, upper};
    report.history.push_back({++report.iterations, lower, upper, context.Now() - start});
    if (context.on_progress) context.on_progress(report.history.back());

    if (solver.GapMet(price)) return StopReason::kGapReached;
    if (report.iterations == solver.max_iterations) return StopReason::kIterationLimit;
    if (report.iterations == kMostPasses ||
        (report.iterations > 2 && price.width() > kStalledShare * last_gap)) {
      return StopReason::kPrecisionLimit;
    }
    // The next policy has 7/5 as many levels, and lies beside this one or its own stored form.
    if (!context.MayHold(3.0 * (with.policy.MemoryBytes() + without.policy.MemoryBytes()))) {
      return StopReason::kMemoryLimit;
    }
    last_gap = price.width();
    options = NextPass(options, last_gap, solver.AllowedGap({price.middle(), price.middle()}));
  }
}

}  // namespace
}  // namespace two_settlement

absl::StatusOr<Pricing> PriceWithTwoSettlement(std::shared_ptr<const Site> site,
                                               std::shared_ptr<const PriceChain> chain,
                                               const SolverOptions& solver,
                                               const PricingGoals& goals,
                                               const RunContext& context) {
  const absl::Time start = context.Now();
  STORVAL_RETURN_IF_ERROR(TwoSettlementApplies(*site, OutlineOf(*chain)));
  STORVAL_ASSIGN_OR_RETURN(two_settlement::SiteValue without,
                           two_settlement::WithoutStorage(*site, chain, goals));
  two_settlement::SiteValue with;
  STORVAL_ASSIGN_OR_RETURN(with.problem,
                           two_settlement::Problem::Make(std::move(site), std::move(chain)));
  Pricing pricing;
  STORVAL_ASSIGN_OR_RETURN(pricing.report.stop_reason,
                           two_settlement::Refine(with, without, solver, context, start, pricing));
  // Exponential utility is indifferent to wealth, so buyer and seller agree.
  if (goals.seller_price) pricing.seller_price = pricing.price;
  if (goals.markets) {
    const auto poll = [&] { return context.CheckInterruption(); };
    STORVAL_ASSIGN_OR_RETURN(pricing.markets, ExpectedIncomes(*with.problem, with.policy, poll));
  }
  if (goals.controller) {
    pricing.controller =
        two_settlement::MakeController(std::move(with.problem), std::move(with.policy));
  }
  return pricing;
}

absl::StatusOr<std::shared_ptr<const Controller>> ReadTwoSettlementController(
    std::shared_ptr<const Site> site, std::shared_ptr<const PriceChain> chain,
    PolicyReader& reader) {
  const absl::Status misfit = absl::DataLossError("the stored policy does not fit its request");
  auto* fields = std::get_if<TaggedReader>(&reader);
  if (fields == nullptr || !TwoSettlementApplies(*site, OutlineOf(*chain)).ok()) return misfit;
  auto problem = two_settlement::Problem::Make(std::move(site), std::move(chain));
  if (!problem.ok()) return misfit;
  STORVAL_ASSIGN_OR_RETURN(two_settlement::Policy policy,
                           two_settlement::Policy::Read(**problem, *fields));
  return two_settlement::MakeController(*std::move(problem), std::move(policy));
}

}  // namespace storval
