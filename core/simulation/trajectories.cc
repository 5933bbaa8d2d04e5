#include "core/simulation/trajectories.h"

#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/market/price_process.h"
#include "core/storage/settlement.h"
#include "core/storage/site_state.h"

namespace storval {
namespace {

absl::Status OnPath(int path, const absl::Status& failure) {
  return {failure.code(), absl::StrCat("on path ", path, ": ", failure.message())};
}

// Asks the policy once for each path.
class SeparateTrajectories : public Trajectories {
 public:
  SeparateTrajectories(const Policy& policy, bool nearest_node, int paths)
      : policy_(policy),
        process_(ProcessOf(policy.request().spot, policy.site().horizon)),
        nearest_node_(nearest_node),
        dispatcher_(policy.controller().NewDispatcher()),
        states_(paths, policy.InitialState()) {}

  absl::Status Step(std::span<const PathCursor> cursors, int visited, StepVisitor visit) override {
    for (int i = 0; i < cursors.size(); ++i) {
      const PeriodMarket& market = cursors[i].market;
      const absl::Status status = nearest_node_ && market.period > 0
                                      ? StepAtNearestNode(market, states_[i])
                                      : dispatcher_->Step(market, states_[i], dispatch_);
      if (!status.ok()) return OnPath(cursors[i].path, status);
      if (i < visited) visit(cursors[i].path, market, dispatch_, states_[i]);
    }
    return absl::OkStatus();
  }

  SiteState StateOf(int index) const override { return states_[index]; }

 private:
  absl::Status StepAtNearestNode(const PeriodMarket& market, SiteState& state) {
    const PriceChain::Period& nodes = policy_.chain().At(market.period);
    const int node = process_->NearestNode(nodes, market.nodes, market.price);
    PeriodMarket at_node = market;
    at_node.nodes = {NodeWeight{.node = node}};
    at_node.price = nodes.prices[node];
    STORVAL_RETURN_IF_ERROR(dispatcher_->Step(at_node, state, dispatch_));
    Reprice(policy_.site(), at_node.price, market.price, state, dispatch_);
    return absl::OkStatus();
  }

  const Policy& policy_;
  std::unique_ptr<const PriceProcess> process_;
  bool nearest_node_;
  std::unique_ptr<Dispatcher> dispatcher_;
  std::vector<SiteState> states_;
  Dispatch dispatch_;
};

// On the chain, thousands of paths stand in a few dozen states, cash aside, since a storage is
// mostly run to the same few levels. Where cash does not matter, those in one node share a
// decision.
class MergingTrajectories : public Trajectories {
 public:
  MergingTrajectories(const Policy& policy, int paths)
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

  absl::Status AddMove(const PeriodMarket& market, SiteState state) {
    if (dispatches_.size() == moves_.size()) dispatches_.emplace_back();
    state.cash = 0;
    STORVAL_RETURN_IF_ERROR(dispatcher_->Step(market, state, dispatches_[moves_.size()]));
    const auto [entry, is_new] = next_state_numbers_.try_emplace(KeyOf(state), next_states_.size());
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

int TrajectoriesAtOnce(const Policy& policy, const PathOptions& options) {
  return SharesDecisions(policy, options) ? 40 * kPathsPerBatch : kPathsPerBatch;
}

std::unique_ptr<Trajectories> NewTrajectories(const Policy& policy, const PathOptions& options,
                                              int paths) {
  if (SharesDecisions(policy, options)) return std::make_unique<MergingTrajectories>(policy, paths);
  return std::make_unique<SeparateTrajectories>(policy, options.rule == DecisionRule::kNearestNode,
                                                paths);
}

}  // namespace storval
