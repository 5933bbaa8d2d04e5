#include "core/analysis/hedges.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/analysis/bumped_exposure.h"
#include "core/analysis/exposure.h"
#include "core/analysis/sensitivities.h"
#include "core/base/field_checker.h"
#include "core/market/price_process.h"
#include "core/storage/baseline.h"
#include "core/valuation/engines.h"
#include "core/valuation/value.h"

namespace storval {
namespace {

constexpr int kMostHedgePaths = 100'000;

// The policy's request with nothing left to choose, so that every solve is on the same nodes.
absl::StatusOr<ValuationRequest> PinnedRequest(const Policy& policy) {
  ValuationRequest request = policy.request();
  request.include_seller_price = false;
  STORVAL_ASSIGN_OR_RETURN(
      const Engine engine,
      ChooseEngine(request.site, OutlineOf(policy.chain()), request.solver.engine));
  // The others may hand over to SDDP.
  if (engine == Engine::kLevelDp || engine == Engine::kSddp) request.solver.engine = engine;
  const int nodes = policy.chain().NodeCount(request.site.horizon.periods);
  request.discretization = std::ranges::min(
      ProcessOf(request.spot, request.site.horizon)->Refinements(request.discretization), {},
      [&](const Discretization& choice) {
        return std::abs(choice.nodes * choice.second_factor_nodes - nodes);
      });
  return request;
}

bool TradesWithoutStorages(const Site& site, const PriceChain& chain) {
  const bool bids =
      std::ranges::any_of(BaselineOf(site, chain, {}).market.auctions, [](const Auction& auction) {
        return auction.limit_mw != 0 || !auction.committed_mw.empty();
      });
  return bids || !site.agent.existing_storages.empty() || !site.agent.net_production_mw.empty() ||
         site.market.day_ahead || std::ranges::any_of(chain.periods, [](const auto& period) {
           return !period.net_production_mw.empty();
         });
}

// Whether paying for the storages changes how they are run.
bool PaymentMatters(const Site& site, const PriceChain& chain) {
  return HasRandomInterest(chain) ||
         (WealthMatters(site, chain) && !std::holds_alternative<CvarUtility>(site.agent.utility));
}

// Takes four times the paths for as long as that is expected to take no more than a few seconds.
// The work is counted, not timed, so that the answer does not depend on the machine's load.
absl::StatusOr<Exposure> MeasureWithinBudget(const Policy& policy, Engine engine, int most_paths,
                                             ExposureOptions& options, const RunContext& context) {
  constexpr int kMostDefaultPaths = 65'536;
  constexpr double kMostPathSteps = 1e8;
  const double path_steps_per_decision = engine == Engine::kLevelDp ? 20 : 1000;
  for (options.paths = kExposureBatches;; options.paths *= 4) {
    STORVAL_ASSIGN_OR_RETURN(Exposure exposure, MeasureExposure(policy, options, context));
    const double work = 1.0 * options.paths * policy.site().horizon.periods +
                        path_steps_per_decision * exposure.decisions;
    if (4 * options.paths > std::min(most_paths, kMostDefaultPaths) || 2 * work > kMostPathSteps) {
      return exposure;
    }
  }
}

// The price makes the certainty equivalents with and without the storages equal, so its derivative
// is the difference of theirs over that to cash.
absl::StatusOr<Exposure> ExposureOfPrice(const Policy& policy, const ValuationRequest& request,
                                         const HedgeOptions& options, const RunContext& context,
                                         HedgeReport& report) {
  const Site& site = policy.site();
  const bool trades_without = TradesWithoutStorages(site, policy.chain());
  const bool payment_matters = PaymentMatters(site, policy.chain());
  const double most_path_steps = WealthMatters(site, policy.chain()) ? 2e7 : 1e9;
  const int most_paths = std::min(1.0 * kMostHedgePaths, most_path_steps / ExposedPrices(site));
  FieldChecker check;
  if (options.paths) {
    check.Number("paths", *options.paths, {.low = kExposureBatches, .high = 1.0 * most_paths});
  }
  STORVAL_RETURN_IF_ERROR(check.status());

  if (HasKink(site.agent.utility) && !(TradesInAuctions(site) && IsDeterministic(policy.chain()))) {
    STORVAL_ASSIGN_OR_RETURN(std::optional<Exposure> bumped, BumpSmallTree(policy, context));
    if (bumped) return *std::move(bumped);
    Warn(report.warnings, "KINKED_UTILITY",
         "This utility has a kink, and the policy may steer many paths onto it. Their weights are "
         "then not unique, and a delta can be off by far more than its standard error.");
  }

  ValuationResult base;
  if (trades_without || payment_matters) {
    STORVAL_ASSIGN_OR_RETURN(base, Value(request, {.intrinsic_value = false}, context));
  }
  ExposureOptions walk = {.seed = options.seed, .paid = payment_matters ? base.price.middle() : 0};
  if (options.paths) walk.paths = ((*options.paths - 1) / kExposureBatches + 1) * kExposureBatches;
  STORVAL_ASSIGN_OR_RETURN(Exposure with, options.paths
                                              ? MeasureExposure(policy, walk, context)
                                              : MeasureWithinBudget(policy, request.solver.engine,
                                                                    most_paths, walk, context));
  report.paths = walk.paths;
  if (!trades_without) return with;

  // A storage that holds nothing is worth 0, so its gap is set by the real ones' price.
  ValuationRequest bare = request;
  bare.site.storages = {Storage{}};
  if (std::ranges::count(base.warning_codes, "BOOKINGS_PRICED") > 0) {
    for (Auction& auction : bare.site.market.auctions) std::ranges::fill(auction.committed_mw, 0);
  }
  bare.solver.absolute_gap = base.solver.AllowedGap(base.price);
  STORVAL_ASSIGN_OR_RETURN(const ValuationResult trained,
                           Value(bare, {.policy = true, .intrinsic_value = false}, context));
  walk.paid = 0;
  STORVAL_ASSIGN_OR_RETURN(const Exposure without, MeasureExposure(*trained.policy, walk, context));
  for (int batch = 0; batch < kExposureBatches; ++batch) {
    std::ranges::transform(with.to_prices[batch], without.to_prices[batch],
                           with.to_prices[batch].begin(), std::minus());
  }
  return with;
}

// `offset` is where the market's prices start in the exposure.
HedgeReport::Delta SumDeltas(const Exposure& exposure, int offset, std::string label, int first,
                             int last) {
  std::array<double, kExposureBatches> sums;
  for (int batch = 0; batch < kExposureBatches; ++batch) {
    const auto begin = exposure.to_prices[batch].begin() + offset;
    sums[batch] = std::accumulate(begin + first - 1, begin + last, 0.0) / exposure.to_cash;
  }
  const double mean = std::accumulate(sums.begin(), sums.end(), 0.0) / kExposureBatches;
  double squares = 0;
  for (const double sum : sums) squares += (sum - mean) * (sum - mean);
  return {std::move(label), first, last, mean,
          std::sqrt(squares / (kExposureBatches * (kExposureBatches - 1)))};
}

// One entry for each run of periods whose starts look the same in `format`.
std::vector<HedgeReport::Delta> Ladder(const Exposure& exposure, int offset, const Horizon& horizon,
                                       absl::string_view format) {
  std::vector<HedgeReport::Delta> ladder;
  for (int period = 1; period <= horizon.periods; ++period) {
    std::string label = absl::FormatTime(format, horizon.StartOf(period), horizon.time_zone);
    if (ladder.empty() || ladder.back().label != label)
      ladder.push_back({std::move(label), period});
    ladder.back().last_period = period;
  }
  for (HedgeReport::Delta& run : ladder) {
    run = SumDeltas(exposure, offset, std::move(run.label), run.first_period, run.last_period);
  }
  return ladder;
}

template <typename Deltas>
void FillLadders(const Exposure& exposure, int offset, const Horizon& horizon, Deltas& deltas) {
  deltas.periods = Ladder(exposure, offset, horizon, absl::RFC3339_sec);
  deltas.days = Ladder(exposure, offset, horizon, "%E4Y-%m-%d");
  deltas.months = Ladder(exposure, offset, horizon, "%E4Y-%m");
  deltas.total = SumDeltas(exposure, offset, "total", 1, horizon.periods);
}

}  // namespace

absl::StatusOr<HedgeReport> Hedges(const Policy& policy, const HedgeOptions& options,
                                   const RunContext& context) {
  const RunContext quiet = context.Quiet();
  STORVAL_ASSIGN_OR_RETURN(ValuationRequest request, PinnedRequest(policy));
  HedgeReport report;
  STORVAL_ASSIGN_OR_RETURN(const Exposure exposure,
                           ExposureOfPrice(policy, request, options, quiet, report));
  const Horizon& horizon = policy.site().horizon;
  FillLadders(exposure, 0, horizon, report);
  for (const Auction& auction : policy.site().market.auctions) {
    HedgeReport::AuctionDeltas& deltas =
        report.auctions.emplace_back(HedgeReport::AuctionDeltas{auction.name});
    FillLadders(exposure, report.auctions.size() * horizon.periods, horizon, deltas);
  }
  if (!std::isfinite(report.total.standard_error_mwh)) {
    return absl::FailedPreconditionError(
        "agent.utility: cannot weigh the wealth that some path ends with, so there are no deltas");
  }
  if (!options.skip_sensitivities) {
    STORVAL_RETURN_IF_ERROR(AddSensitivities(std::move(request), quiet, report));
  }
  return report;
}

}  // namespace storval
