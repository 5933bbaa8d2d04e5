#include "core/simulation/fleet.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/market/process.h"

namespace storval {
namespace {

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

absl::Status OnPath(int path, const absl::Status& failure) {
  return {failure.code(), absl::StrCat("on path ", path, ": ", failure.message())};
}

// Asks the policy once for each path.
class PlainFleet : public Fleet {
 public:
  PlainFleet(const Policy& policy, bool nearest_node, int paths)
      : policy_(policy),
        nearest_node_(nearest_node),
        dispatcher_(policy.controller().NewDispatcher()),
        states_(paths, policy.InitialState()) {}

  absl::Status Step(std::span<const PathCursor> cursors, int visited, StepVisitor visit) override {
    for (int i = 0; i < cursors.size(); ++i) {
      const PeriodMarket& market = cursors[i].market;
      const absl::Status status =
          nearest_node_ && market.period > 0
              ? StepAtNearestNode(policy_, market, *dispatcher_, states_[i], dispatch_)
              : dispatcher_->Step(market, states_[i], dispatch_);
      if (!status.ok()) return OnPath(cursors[i].path, status);
      if (i < visited) visit(cursors[i].path, market, dispatch_, states_[i]);
    }
    return absl::OkStatus();
  }

  SiteState StateOf(int index) const override { return states_[index]; }

 private:
  const Policy& policy_;
  bool nearest_node_;
  std::unique_ptr<Dispatcher> dispatcher_;
  std::vector<SiteState> states_;
  Dispatch dispatch_;
};

// On the chain, thousands of paths stand in a few dozen states, cash aside, since a storage is
// mostly run to the same few levels. Where cash does not matter, those in one node share a
// decision.
class SharingFleet : public Fleet {
 public:
  SharingFleet(const Policy& policy, int paths)
      : chain_(policy.chain()),
        dispatcher_(policy.controller().NewDispatcher()),
        states_{policy.InitialState()},
        state_of_path_(paths),
        cash_of_path_(paths, states_[0].cash) {}

  absl::Status Step(std::span<const PathCursor> cursors, int visited, StepVisitor visit) override {
    const int nodes = chain_.NodeCount(cursors[0].market.period);
    move_at_.assign(states_.size() * nodes, -1);
    moves_.clear();
    next_states_.clear();
    next_state_numbers_.clear();
    for (int i = 0; i < cursors.size(); ++i) {
      const PathCursor& cursor = cursors[i];
      int& number = move_at_[state_of_path_[i] * nodes + cursor.node];
      if (number < 0) {
        number = moves_.size();
        const absl::Status status = AddMove(cursor.market, states_[state_of_path_[i]]);
        if (!status.ok()) return OnPath(cursor.path, status);
      }
      const Move& move = moves_[number];
      state_of_path_[i] = move.next_state;
      cash_of_path_[i] = cash_of_path_[i] * cursor.market.cash_growth + move.income;
      if (i >= visited) continue;
      SiteState& after = next_states_[move.next_state];
      after.cash = cash_of_path_[i];
      visit(cursor.path, cursor.market, dispatches_[number], after);
    }
    std::swap(states_, next_states_);
    return absl::OkStatus();
  }

  SiteState StateOf(int index) const override {
    SiteState state = states_[state_of_path_[index]];
    state.cash = cash_of_path_[index];
    return state;
  }

 private:
  struct Move {
    int next_state = 0;
    double income = 0;
  };
  using StateKey = absl::InlinedVector<double, 4>;

  absl::Status AddMove(const PeriodMarket& market, SiteState state) {
    if (dispatches_.size() == moves_.size()) dispatches_.emplace_back();
    state.cash = 0;
    STORVAL_RETURN_IF_ERROR(dispatcher_->Step(market, state, dispatches_[moves_.size()]));
    StateKey key(state.levels_mwh.begin(), state.levels_mwh.end());
    key.insert(key.end(), state.cycles_used_today.begin(), state.cycles_used_today.end());
    const auto [entry, is_new] =
        next_state_numbers_.try_emplace(std::move(key), next_states_.size());
    moves_.push_back({.next_state = entry->second, .income = state.cash});
    if (is_new) next_states_.push_back(std::move(state));
    return absl::OkStatus();
  }

  const PriceChain& chain_;
  std::unique_ptr<Dispatcher> dispatcher_;
  std::vector<SiteState> states_;  // The distinct ones. Their cash means nothing.
  std::vector<int> state_of_path_;
  std::vector<double> cash_of_path_;

  // Of the current period.
  std::vector<int> move_at_;  // By state and node; -1 until a path gets there.
  std::vector<Move> moves_;
  std::vector<Dispatch> dispatches_;  // By move.
  std::vector<SiteState> next_states_;
  absl::flat_hash_map<StateKey, int> next_state_numbers_;
};

bool SharesDecisions(const Policy& policy, const PathOptions& options) {
  // Day-ahead commitments remember their node, so few paths would meet.
  return options.source == PathSource::kChain && !policy.site().market.day_ahead &&
         !WealthMatters(policy.site(), policy.chain());
}

}  // namespace

int FleetSize(const Policy& policy, const PathOptions& options) {
  return SharesDecisions(policy, options) ? 40 * kPathsPerBatch : kPathsPerBatch;
}

std::unique_ptr<Fleet> NewFleet(const Policy& policy, const PathOptions& options, int paths) {
  if (SharesDecisions(policy, options)) return std::make_unique<SharingFleet>(policy, paths);
  return std::make_unique<PlainFleet>(policy, options.rule == DecisionRule::kNearestNode, paths);
}

}  // namespace storval
