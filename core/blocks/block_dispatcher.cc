#include "core/blocks/block_dispatcher.h"

#include <algorithm>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "core/storage/site_state.h"
#include "core/storage_sddp/decisions.h"

namespace storval {
namespace {

// The LP of a run from one state.
struct PlanLp {
  std::vector<PeriodMarket> markets;
  std::vector<double> states;
  Program program;
  Run run;
  std::vector<WeightedFuture> futures;
  CutBasis basis;
  StageSolution solution;

  StageLp lp() const { return {&program, states, futures}; }
  Solved solved() const { return {program, states, solution}; }
};

// Its solution, which holds for as long as the market is as it assumed.
struct Plan {
  std::vector<PeriodMarket> markets;
  std::vector<Dispatch> flows;  // As the markets.
  int made_in = 0;
  std::vector<DueMw> due_mw;  // After each period from that one on.

  int IndexOf(int period) const { return period - markets.front().period; }
};

class BlockDispatcher : public Dispatcher {
 public:
  BlockDispatcher(const BlockModel& model, const CostToGo& cost_to_go)
      : model_(model),
        site_(model.site()),
        auctions_(model.auctions()),
        cost_to_go_(cost_to_go),
        settlement_(auctions_, model.chain()) {}

  absl::Status Step(const PeriodMarket& market, SiteState& state, Dispatch& dispatch) override {
    const int period = market.period;
    StandStill(state, dispatch);
    if (period == 0 && !auctions_.AnyDueAfter(0)) return absl::OkStatus();
    if (std::exchange(period_, period) != period) plans_ = std::exchange(next_plans_, {});
    std::shared_ptr<const Plan> plan = opportunity_costs_ ? nullptr : KeptPlan(market, state);
    PlanLp fresh;
    if (!plan) {
      STORVAL_RETURN_IF_ERROR(Solve(market, true, state, fresh));
      plan = ReadPlan(period, fresh);
      if (market.nodes.size() == 1) plans_[{period, market.nodes[0].node, KeyOf(state)}] = plan;
    }
    if (period > 0) {
      dispatch = plan->flows[plan->IndexOf(period)];
      CarryOutFlows(model_, settlement_, market, state, dispatch);
    }
    CommitDue(model_, market, plan->due_mw[period - plan->made_in], state, dispatch);
    if (!opportunity_costs_) {
      next_plans_.try_emplace({period + 1, kInherited, KeyOf(state)}, plan);
      return absl::OkStatus();
    }
    return AddOpportunityCosts(model_, period, fresh.run.bids, fresh.lp(), fresh.basis,
                               fresh.solution, Growth(period), dispatch);
  }

  absl::StatusOr<Continuation> ValueAfter(int period, int node, const SiteState& state) override {
    STORVAL_ASSIGN_OR_RETURN(Continuation continuation, FinalOrViable(model_, period, node, state));
    if (period == site_.horizon.periods) return continuation;
    PlanLp plan;
    STORVAL_RETURN_IF_ERROR(Solve(model_.MarketAt(period, node), false, state, plan));
    continuation.value = -plan.solution.value * model_.treasury().money_unit() / Growth(period);
    for (int i = 0; i < model_.storage_count(); ++i) {
      continuation.marginal_values_per_mwh.push_back(
          ValuePerMwh(period, plan.solution.slopes[LevelState(i)]));
    }
    return continuation;
  }

  void MoveToNearestFeasible(const PeriodMarket& market, SiteState& state) override {
    PlanLp plan;
    MoveLevelsToFeasible(model_, state, [&] {
      plan.futures.clear();
      plan.basis.active.clear();
      return absl::IsFailedPrecondition(Solve(market, true, state, plan)) ? &plan.solution
                                                                          : nullptr;
    });
  }

  void IncludeOpportunityCosts() override { opportunity_costs_ = true; }

 private:
  // Plans are kept by period, node and state. This stands for the node of one that led here.
  static constexpr int kInherited = -1;
  using Plans = absl::flat_hash_map<std::tuple<int, int, StateKey>, std::shared_ptr<const Plan>>;

  int LevelState(int storage) const { return model_.layout().IndexOf(StateKind::kLevel, storage); }
  double Growth(int period) const {
    return model_.treasury().Growth(period, site_.horizon.periods);
  }
  double ValuePerMwh(int period, double slope) const {
    return 0.0 - slope / model_.treasury().UnitPrice(Growth(period));
  }

  // One that another path made here, or the one that led here unless a gate brings news.
  std::shared_ptr<const Plan> KeptPlan(const PeriodMarket& market, const SiteState& state) const {
    const int period = market.period;
    const bool news = !model_.known_prices() && auctions_.AnyDueAfter(period);
    for (const int node : {kInherited, market.nodes[0].node}) {
      if (node == kInherited ? news : market.nodes.size() > 1) continue;
      const auto found = plans_.find(std::tuple(period, node, KeyOf(state)));
      if (found == plans_.end()) continue;
      const Plan& plan = *found->second;
      if (period == 0) return found->second;
      if (plan.markets.back().period < std::max(period, auctions_.LastCommittedAfter(period)))
        continue;
      const PeriodMarket& assumed = plan.markets[plan.IndexOf(period)];
      if (assumed.net_production_mw == market.net_production_mw &&
          (assumed.price == market.price || (site_.market.spot_limit_mw == 0 && !news))) {
        return found->second;
      }
    }
    return nullptr;
  }

  // The plan starts with the market's period if that `is_open`, and otherwise with the next.
  absl::Status Solve(const PeriodMarket& market, bool is_open, const SiteState& state,
                     PlanLp& plan) {
    const int period = market.period;
    const int first = is_open && period > 0 ? period : period + 1;
    const int stage = model_.StageOf(std::max(first, auctions_.LastCommittedAfter(period)));
    const int last = model_.stages()[stage].periods.last;
    RunRequest request = ExpectedRun(model_, period, market.nodes, {period + 1, last});
    request.prefers_rest = is_open;
    if (first == period) request.markets.insert(request.markets.begin(), market);
    Book book(auctions_, first);
    for (const Auctions::Entry& auction : auctions_) {
      std::vector<double>& prices = request.auction_prices[auction.index];
      if (first == period)
        prices.insert(prices.begin(), auctions_.Price(auction, model_.chain(), market));
      const PeriodRange open =
          is_open ? auction.schedule.OpenAt(period) : auction.schedule.OpenAt(first);
      for (const PeriodRange slot : auction.schedule.SlotsIn(open)) {
        const int ahead = std::max(slot.first - first, 0);
        const std::vector<double>& mw = auction.In(state);
        const double energy = ahead < mw.size() ? model_.scope().Energy(mw[ahead]) : 0;
        book.Add(auction.index, slot, {energy, std::abs(energy)});
      }
    }
    plan.states = model_.StatesAt(first, state);
    plan.program = Program(plan.states.size());
    plan.run =
        AddRun(model_, request, LayoutStates(model_, plan.program), std::move(book), plan.program);
    model_.EndRun(plan.run, last, plan.program);
    plan.markets = std::move(request.markets);
    if (stage + 1 < model_.stages().size()) AddFutures(market, stage + 1, plan);
    STORVAL_RETURN_IF_ERROR(solver_.Solve(plan.lp(), plan.basis, plan.solution));
    return plan.solution.kind == StageSolution::Kind::kInfeasible ? NoWayOn(first)
                                                                  : absl::OkStatus();
  }

  // The stage's cuts in each node that its first gate may see.
  void AddFutures(const PeriodMarket& market, int stage, PlanLp& plan) const {
    const std::vector<FutureCost>& nodes = cost_to_go_[model_.StepOf(stage)];
    const std::vector<double> odds = nodes.size() == 1
                                         ? std::vector<double>{1}
                                         : OddsAt(model_.chain(), market.period, market.nodes,
                                                  model_.stages()[stage].seen_first);
    for (int node = 0; node < odds.size(); ++node) {
      if (odds[node] > 0) plan.futures.push_back({&nodes[node], odds[node]});
    }
  }

  std::shared_ptr<const Plan> ReadPlan(int period, const PlanLp& lp) const {
    auto plan = std::make_shared<Plan>(Plan{.markets = lp.markets, .made_in = period});
    for (int i = 0; i < lp.markets.size(); ++i) {
      Dispatch& dispatch = plan->flows.emplace_back();
      ReadFlows(model_, lp.run.controls[i], lp.solved(), dispatch);
      for (int k = 0; k < dispatch.storages.size(); ++k) {
        dispatch.storages[k].marginal_value_per_mwh =
            ValuePerMwh(lp.markets[i].period, SlopeAfter(lp, i, k));
      }
    }
    for (int after = period; after <= lp.markets.back().period; ++after) {
      plan->due_mw.push_back(auctions_.AnyDueAfter(after)
                                 ? ReadDueBids(model_, after, lp.run.bids, lp.solved())
                                 : DueMw(auctions_.size()));
    }
    return plan;
  }

  // Of the cost from the run's next period on, to the storage's level.
  double SlopeAfter(const PlanLp& lp, int index, int storage) const {
    if (index + 1 == lp.markets.size()) {
      // The levels are the first states, and are always carried.
      return lp.solution.next_slopes.empty() ? 0 : lp.solution.next_slopes[LevelState(storage)];
    }
    double slope = 0;
    for (int row = lp.run.rows_after[index]; row < lp.run.rows_after[index + 1]; ++row) {
      for (const Term& term : lp.program.ControlTerms(lp.program.rows()[row].form)) {
        if (term.index != lp.run.controls[index].storages[storage].level) continue;
        slope -= lp.solution.row_duals[row] * term.coefficient;
      }
    }
    return slope;
  }

  const BlockModel& model_;
  const Site& site_;
  const Auctions& auctions_;
  const CostToGo& cost_to_go_;
  Settlement settlement_;
  StageSolver solver_;
  bool opportunity_costs_ = false;
  int period_ = -1;  // Of the last step. Paths move through the periods together.
  Plans plans_;
  Plans next_plans_;
};

}  // namespace

std::unique_ptr<Dispatcher> NewBlockDispatcher(const BlockModel& model,
                                               const CostToGo& cost_to_go) {
  return std::make_unique<BlockDispatcher>(model, cost_to_go);
}

}  // namespace storval
