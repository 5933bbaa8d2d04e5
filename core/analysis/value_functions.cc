#include "core/analysis/value_functions.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "core/base/field_checker.h"
#include "core/storage/storage_period.h"
#include "core/valuation/given_state.h"

namespace storval {
namespace {

constexpr int kDefaultLevels = 21;
constexpr double kMostValuePoints = 200'000;

absl::Status CompleteValueOptions(const Policy& policy, ValueFunctionOptions& options) {
  const Site& site = policy.site();
  const int last = site.horizon.periods;
  FieldChecker check;
  check.Number("storage", options.storage, {.low = 0, .high = site.storage_count() - 1.0});
  STORVAL_RETURN_IF_ERROR(check.status());
  const LevelRange levels = LevelEnvelope(site.StorageAt(options.storage));
  check.Numbers("levels_mwh", options.levels_mwh, {.low = levels.low, .high = levels.high});
  if (options.levels_mwh.empty()) {
    for (int i = 0; i < (levels.width() > 0 ? kDefaultLevels : 1); ++i) {
      options.levels_mwh.push_back(std::lerp(levels.low, levels.high, i / (kDefaultLevels - 1.0)));
    }
  }
  if (options.periods.empty()) {
    options.periods = {1, (last + 1) / 2, last};
    options.periods.erase(std::unique(options.periods.begin(), options.periods.end()),
                          options.periods.end());
  }
  double points = 0;
  for (int i = 0; i < options.periods.size(); ++i) {
    check.Number(Indexed("periods", i), options.periods[i], {.low = 1, .high = 1.0 * last});
    STORVAL_RETURN_IF_ERROR(check.status());
    const int nodes = policy.chain().NodeCount(options.periods[i]);
    points +=
        1.0 * options.levels_mwh.size() * (options.nodes.empty() ? nodes : options.nodes.size());
    check.Require(points <= kMostValuePoints, "periods", "with nodes and levels_mwh asks for over ",
                  kMostValuePoints, " points; ask for them in parts");
    for (int k = 0; k < options.nodes.size() && check.ok(); ++k) {
      check.Number(Indexed("nodes", k), options.nodes[k], {.low = 0, .high = nodes - 1.0});
    }
  }
  return check.status();
}

// Fills in what the caller left out, so that Policy::Complete takes it for the next period.
absl::StatusOr<SiteState> StateAfter(const Policy& policy, int period, const GivenState& given) {
  const Site& site = policy.site();
  const int next = std::min(period + 1, site.horizon.periods);
  STORVAL_ASSIGN_OR_RETURN(SiteState state,
                           policy.Complete(next, AssumeRest(policy.auctions(), next, given)));
  if (period == site.horizon.periods) {
    state.committed_mw.clear();
    state.committed_prices.clear();
  }
  return state;
}

absl::StatusOr<std::map<int, std::vector<double>>> ProbabilitiesOfPeriods(
    const PriceChain& chain, const std::vector<int>& periods, const RunContext& context) {
  std::map<int, std::vector<double>> probabilities;
  for (const int period : periods) probabilities[period];
  OddsWalker walker;
  for (int period = 1; period <= probabilities.rbegin()->first; ++period) {
    if (period % 256 == 0) STORVAL_RETURN_IF_ERROR(context.CheckInterruption());
    const std::vector<double>& now = walker.Advance(*chain.transitions[period - 1]);
    if (probabilities.contains(period)) probabilities[period] = now;
  }
  return probabilities;
}

}  // namespace

absl::StatusOr<std::vector<ValueCurve>> ValueFunctions(const Policy& policy,
                                                       ValueFunctionOptions options,
                                                       const RunContext& context) {
  STORVAL_RETURN_IF_ERROR(CompleteValueOptions(policy, options));
  STORVAL_ASSIGN_OR_RETURN(const auto probabilities,
                           ProbabilitiesOfPeriods(policy.chain(), options.periods, context));
  const std::unique_ptr<Dispatcher> dispatcher = policy.controller().NewDispatcher();
  std::vector<ValueCurve> curves;
  for (const int period : options.periods) {
    STORVAL_ASSIGN_OR_RETURN(SiteState state, StateAfter(policy, period, options.state));
    const std::vector<double>& prices = policy.chain().At(period).prices;
    for (int i = 0; i < (options.nodes.empty() ? prices.size() : options.nodes.size()); ++i) {
      const int node = options.nodes.empty() ? i : options.nodes[i];
      ValueCurve curve = {period, node, prices[node], probabilities.at(period)[node]};
      for (const double level : options.levels_mwh) {
        STORVAL_RETURN_IF_ERROR(context.CheckInterruption());
        state.levels_mwh[options.storage] = level;
        const auto after = dispatcher->ValueAfter(period, node, state);
        if (absl::IsFailedPrecondition(after.status())) continue;
        STORVAL_RETURN_IF_ERROR(after.status());
        curve.levels_mwh.push_back(level);
        curve.values.push_back(after->value);
        curve.marginal_values_per_mwh.push_back(after->marginal_values_per_mwh[options.storage]);
      }
      curves.push_back(std::move(curve));
    }
  }
  return curves;
}

}  // namespace storval
