#pragma once

#include <cstdint>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/base/run_context.h"
#include "core/valuation/policy.h"

namespace storval {

// The API's SimulateRequest defines these.
enum class PathSource { kChain, kContinuous, kGiven };
enum class DecisionRule { kInterpolate, kNearestNode };

struct GivenPath {
  std::vector<double> prices;
  std::vector<double> net_production_mw;
  std::vector<double> slow_deviations;
};

struct PathOptions {
  PathSource source = PathSource::kChain;
  int path_count = 1000;
  std::vector<GivenPath> given_paths;
  uint64_t seed = 0;
  DecisionRule rule = DecisionRule::kInterpolate;
};

// Errors start with the paths of the API's SimulateRequest.
absl::Status Validate(const PathOptions& options, const Policy& policy);

// The cash and the final value of what is in store, after the last period.
double TerminalWealthOf(const Site& site, const SiteState& state, double last_price);

// A period's market in one of the chain's nodes. Period 0 has none, and only commits.
PeriodMarket MarketInNode(const Site& site, const PriceChain& chain, int period, int node,
                          double cash_growth);

// Sees one decision, and the state after it. Each path's periods come in order from 0, which only
// commits. Calls come from several threads, but those of one batch, the paths with the same
// `path / kPathsPerBatch`, from one thread and in a fixed order.
inline constexpr int kPathsPerBatch = 128;
using StepVisitor = absl::FunctionRef<void(int path, const PeriodMarket& market,
                                           const Dispatch& dispatch, const SiteState& after)>;

// Runs the policy along each path, and answers each one's terminal wealth. The same options give
// the same paths at any thread count. `visit` sees the first `visited_paths` of them.
absl::StatusOr<std::vector<double>> RunPaths(const Policy& policy, const PathOptions& options,
                                             const RunContext& context, int visited_paths,
                                             StepVisitor visit);

}  // namespace storval
