#include "core/simulation/paths.h"

#include <algorithm>
#include <cmath>

#include "core/base/field_checker.h"
#include "core/base/parallel.h"
#include "core/market/process.h"
#include "core/simulation/samplers.h"

namespace storval {
namespace {

constexpr int kMostPaths = 1'000'000;
constexpr double kMostDecisions = 1e9;

// As in the paper, nearness between two prices is measured in the process's deviation.
int NearestNode(const Policy& policy, const PeriodMarket& market) {
  const NodeBlend& nodes = market.nodes;
  const auto* model = std::get_if<MeanReverting>(&policy.request().spot);
  if (!model || model->two_factors()) return std::ranges::max(nodes, {}, &NodeWeight::weight).node;
  if (nodes.size() == 1) return nodes[0].node;
  const auto distance = [&](const NodeWeight& near) {
    return std::abs(ArgumentOf(*model, policy.chain().At(market.period).prices[near.node]) -
                    ArgumentOf(*model, market.price));
  };
  return std::ranges::min(nodes, {}, distance).node;
}

absl::Status StepAtNearestNode(const Policy& policy, const PeriodMarket& market,
                               Dispatcher& dispatcher, SiteState& state, Dispatch& dispatch) {
  const int node = NearestNode(policy, market);
  PeriodMarket at_node = market;
  at_node.nodes = {NodeWeight{.node = node}};
  at_node.price = policy.chain().At(market.period).prices[node];
  STORVAL_RETURN_IF_ERROR(dispatcher.Step(at_node, state, dispatch));
  const double saved = (at_node.price - market.price) * dispatch.spot_trade_mwh;
  dispatch.cash_flow += saved;
  state.cash += saved;
  return absl::OkStatus();
}

double TerminalWealthOf(const Site& site, const SiteState& state, double last_price) {
  double wealth = state.cash;
  for (int i = 0; i < site.storage_count(); ++i) {
    wealth += site.StorageAt(i).FinalValuePerMwh(last_price) * state.levels_mwh[i];
  }
  return wealth;
}

}  // namespace

absl::Status Validate(const PathOptions& options, const Policy& policy) {
  const int periods = policy.site().horizon.periods;
  const bool given = options.source == PathSource::kGiven;
  FieldChecker check;
  check.Require(options.source != PathSource::kContinuous ||
                    std::holds_alternative<MeanReverting>(policy.request().spot),
                "source", "is CONTINUOUS, but only a mean_reverting market has such a process");
  check.Require(given != options.given_paths.empty(), "given_paths",
                given ? "is empty, but source is GIVEN" : "is set, so source must be GIVEN");
  check.Number("path_count", options.path_count, {.low = 1, .high = kMostPaths});
  check.Require(!given || options.path_count == options.given_paths.size(), "path_count", "is ",
                options.path_count, ", but given_paths has ", options.given_paths.size());
  check.Require(1.0 * options.path_count * periods <= kMostDecisions, "path_count", "is ",
                options.path_count, ", must be at most ",
                static_cast<int>(kMostDecisions / periods), " on ", periods, " periods");
  STORVAL_RETURN_IF_ERROR(check.status());
  for (int i = 0; i < options.given_paths.size(); ++i) {
    const GivenPath& path = options.given_paths[i];
    FieldChecker fields(Indexed("given_paths", i));
    fields.Series("prices", path.prices, periods, kAnyNumber);
    fields.OptionalSeries("net_production_mw", path.net_production_mw, periods, kAnyNumber);
    fields.OptionalSeries("slow_deviations", path.slow_deviations, periods, kAnyNumber);
    STORVAL_RETURN_IF_ERROR(fields.status());
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<double>> RunPaths(const Policy& policy, const PathOptions& options,
                                             const RunContext& context, int visited_paths,
                                             StepVisitor visit) {
  STORVAL_RETURN_IF_ERROR(Validate(options, policy));
  const std::unique_ptr<const PathSampler> sampler = NewPathSampler(policy, options);
  const bool nearest =
      options.rule == DecisionRule::kNearestNode && options.source != PathSource::kChain;
  std::vector<double> wealth(options.path_count);
  // A batch moves through time together, so that a period's value functions stay in the cache.
  const auto run_batch = [&](int batch) -> absl::Status {
    const int first = batch * kPathsPerBatch;
    const int count = std::min(kPathsPerBatch, options.path_count - first);
    std::vector<PathCursor> cursors;
    cursors.reserve(count);
    for (int path = first; path < first + count; ++path) {
      cursors.push_back({.path = path, .random = PathRandom(options.seed, path)});
    }
    std::vector<SiteState> states(count, policy.InitialState());
    const std::unique_ptr<Dispatcher> dispatcher = policy.controller().NewDispatcher();
    Dispatch dispatch;
    for (int period = 0; period <= policy.site().horizon.periods; ++period) {
      STORVAL_RETURN_IF_ERROR(context.CheckInterruption());
      if (period > 0) STORVAL_RETURN_IF_ERROR(sampler->Advance(period, cursors));
      for (int i = 0; i < count; ++i) {
        const PeriodMarket& market = cursors[i].market;
        const absl::Status status =
            nearest && period > 0
                ? StepAtNearestNode(policy, market, *dispatcher, states[i], dispatch)
                : dispatcher->Step(market, states[i], dispatch);
        if (!status.ok()) {
          return {status.code(), absl::StrCat("on path ", first + i, ": ", status.message())};
        }
        if (first + i < visited_paths) visit(first + i, market, dispatch, states[i]);
      }
    }
    for (int i = 0; i < count; ++i) {
      wealth[first + i] = TerminalWealthOf(policy.site(), states[i], cursors[i].market.price);
    }
    return absl::OkStatus();
  };
  const int batches = (options.path_count + kPathsPerBatch - 1) / kPathsPerBatch;
  STORVAL_RETURN_IF_ERROR(ParallelFor(context.threads, batches, run_batch));
  return wealth;
}

}  // namespace storval
