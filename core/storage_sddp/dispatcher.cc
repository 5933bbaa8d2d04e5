#include "core/storage_sddp/dispatcher.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "core/lp/stage_solver.h"
#include "core/storage/site_state.h"
#include "core/storage_sddp/decisions.h"
#include "core/storage_sddp/expected_delivery.h"

namespace storval {
namespace {

constexpr int kMostDeliveriesKept = 10'000;

struct PreparedStep {
  int step = 0;
  Program program;
  TradeControls controls;  // Of a trade.
  std::vector<Bid> bids;   // Of gates.
  CutBasis basis;
};

class SddpDispatcher : public Dispatcher {
 public:
  SddpDispatcher(const SiteModel& model, const CostToGo& cost_to_go, double threshold, Ties ties)
      : model_(model),
        site_(model.site()),
        treasury_(model.treasury()),
        commitments_(model.commitments()),
        cash_state_(model.layout().IndexOf(StateKind::kCash)),
        cost_to_go_(cost_to_go),
        threshold_(threshold),
        ties_(ties) {}

  absl::Status Step(const PeriodMarket& market, SiteState& state, Dispatch& dispatch) override {
    std::vector<double> states = model_.StatesAt(market.period, state, threshold_);
    STORVAL_RETURN_IF_ERROR(TradeSpot(market, states, state, dispatch));
    if (!model_.auctions().AnyDueAfter(market.period)) return absl::OkStatus();
    return Commit(market, states, state, dispatch);
  }

  absl::StatusOr<Continuation> ValueAfter(int period, int node, const SiteState& state) override {
    STORVAL_ASSIGN_OR_RETURN(Continuation continuation, FinalOrViable(model_, period, node, state));
    if (period == site_.horizon.periods) return continuation;

    const std::vector<double> states = model_.StatesAt(period + 1, state, threshold_);
    const auto& [cuts, feasibility_cuts] = cost_to_go_[model_.TradeStep(period + 1)][node];
    if (cuts.empty() || feasibility_cuts.HighestAt(states).height > 1e-8)
      return NoWayOn(period + 1);
    const HighestPlane cut = cuts.HighestAt(states);
    std::vector<double> slopes(states.size());
    for (int i = 0; i < slopes.size(); ++i) slopes[i] = cuts.Slope(cut.index, i);
    for (int i = 0; i < site_.storage_count(); ++i) {
      continuation.marginal_values_per_mwh.push_back(MarginalValue(period, i, slopes));
    }
    const double growth = treasury_.Growth(period, site_.horizon.periods);
    continuation.value = treasury_.tracks_cash()
                             ? treasury_.FinalWealthFor(cut.height) / growth - state.cash
                             : -cut.height * treasury_.money_unit() / growth -
                                   commitments_.OwedAt(period + 1, state);
    return continuation;
  }

  void MoveToNearestFeasible(const PeriodMarket& market, SiteState& state) override {
    if (market.period == 0) {
      const SiteState initial = InitialStateOf(site_);
      state.levels_mwh = initial.levels_mwh;
      return;
    }
    PreparedStep& trade = Prepare(market, false);
    MoveLevelsToFeasible(model_, state, [&] {
      std::vector<double> states = model_.StatesAt(market.period, state, threshold_);
      return absl::IsFailedPrecondition(Solve(trade, market, states)) ? &solution_ : nullptr;
    });
  }

  void IncludeOpportunityCosts() override { opportunity_costs_ = true; }

 private:
  // Moves `states` on as well.
  absl::Status TradeSpot(const PeriodMarket& market, std::vector<double>& states, SiteState& state,
                         Dispatch& dispatch) {
    StandStill(state, dispatch);
    if (market.period == 0) return absl::OkStatus();
    PreparedStep& trade = Prepare(market, false);
    STORVAL_RETURN_IF_ERROR(Solve(trade, market, states));
    ReadFlows(model_, trade.controls, {trade.program, states, solution_}, dispatch);
    for (int i = 0; i < site_.storage_count() && market.period < site_.horizon.periods; ++i) {
      dispatch.storages[i].marginal_value_per_mwh =
          MarginalValue(market.period, i, solution_.next_slopes);
    }
    CarryOutFlows(model_, commitments_.settlement(), market, state, dispatch);
    states = solution_.next_state;
    return absl::OkStatus();
  }

  // The period's trade, or its gates. The paths in one node share it, and its basis.
  PreparedStep& Prepare(const PeriodMarket& market, bool gates) {
    const int period = market.period;
    if (std::exchange(prepared_period_, period) != period) prepared_.clear();
    const PeriodMarket of_node =
        period == 0 ? market : model_.MarketAt(period, market.nodes[0].node);
    const bool shared = market.nodes.size() == 1 && market.price == of_node.price &&
                        market.net_production_mw == of_node.net_production_mw;
    const auto [place, is_new] = prepared_.try_emplace({shared ? market.nodes[0].node : -1, gates});
    PreparedStep& prepared = place->second;
    if (shared && !is_new) return prepared;
    prepared.basis.active.clear();
    if (gates) {
      CommitmentStates::Gates made = model_.GatesAfter(period, market.nodes);
      prepared.step = model_.TradeStep(period + 1) - 1;
      prepared.program = std::move(made.program);
      prepared.bids = std::move(made.bids);
    } else {
      prepared.step = model_.TradeStep(period);
      prepared.program = model_.TradeProgram(market, false, prepared.controls);
    }
    // A second solve to break the ties would take too long.
    if (prepared.program.sparse()) prepared.program = Reluctant(std::move(prepared.program));
    return prepared;
  }

  absl::Status Solve(PreparedStep& prepared, const PeriodMarket& market,
                     std::vector<double>& states) {
    const int next = prepared.step + 1;
    const bool small = !prepared.program.sparse();
    futures_.clear();
    for (int i = 0; i < market.nodes.size() && next < cost_to_go_.size(); ++i) {
      futures_.push_back({&cost_to_go_[next][market.nodes[i].node], market.nodes[i].weight});
    }
    for (int attempt = 0; attempt < kMostNewtonSteps; ++attempt) {
      if (small) prepared.basis.active.clear();
      const StageLp lp = {&prepared.program, states, futures_};
      STORVAL_RETURN_IF_ERROR(solver_.Solve(lp, prepared.basis, solution_));
      if (small && ties_ == Ties::kRest) solver_.PreferRest(lp, solution_);
      if (solution_.kind != StageSolution::Kind::kInfeasible) return absl::OkStatus();
      // An agent who can no longer rule out ruin acts as one who only just can.
      if (!treasury_.needs_positive_wealth()) break;
      const double slope = solution_.slopes[cash_state_];
      if (!(slope < -1e-9)) break;
      states[cash_state_] -= 1.001 * solution_.value / slope;
    }
    return NoWayOn(market.period);
  }

  // What a payment after `period` adds to the cost that has these slopes.
  double CostPerCash(int period, std::span<const double> slopes) const {
    return treasury_.tracks_cash() ? -slopes[cash_state_]
                                   : treasury_.Growth(period, site_.horizon.periods);
  }

  // From the slopes of the cost after `period`.
  double MarginalValue(int period, int storage, std::span<const double> slopes) const {
    const double per_cash = -CostPerCash(period, slopes);
    const double per_level = slopes[model_.layout().IndexOf(StateKind::kLevel, storage)];
    return per_cash < -1e-100 ? 0.0 + per_level / per_cash / treasury_.UnitPrice(1) : 0;
  }

  // Paths meet the same levels in the same node again and again, so the answers are kept.
  absl::StatusOr<std::vector<double>> DeliveryMw(const PeriodMarket& market, SiteState state) {
    state.committed_mw.clear();
    state.committed_prices.clear();
    const int node = LikeliestNode(market.nodes);
    if (deliveries_mw_.size() >= kMostDeliveriesKept) deliveries_mw_.clear();
    std::vector<double>& delivery_mw = deliveries_mw_[{market.period, node, KeyOf(state)}];
    if (!delivery_mw.empty()) return delivery_mw;
    const auto step = [&](int period, int at, SiteState& then, Dispatch& dispatch) {
      std::vector<double> states = model_.StatesAt(period, then, threshold_);
      return TradeSpot(model_.MarketAt(period, at), states, then, dispatch);
    };
    STORVAL_ASSIGN_OR_RETURN(
        delivery_mw,
        ExpectedDeliveryMw(site_, model_.chain(), market.period, node, state,
                           model_.auctions()[0].schedule.DueAfter(market.period), step));
    return delivery_mw;
  }

  absl::Status Commit(const PeriodMarket& market, std::vector<double>& states, SiteState& state,
                      Dispatch& dispatch) {
    if (ties_ == Ties::kRest && model_.commitments_are_ties()) {
      STORVAL_ASSIGN_OR_RETURN(const std::vector<double> delivery_mw, DeliveryMw(market, state));
      CommitDue(model_, market, {delivery_mw}, state, dispatch);
      return absl::OkStatus();
    }
    const int period = market.period;
    PreparedStep& gates = Prepare(market, true);
    STORVAL_RETURN_IF_ERROR(Solve(gates, market, states));
    CommitDue(model_, market,
              ReadDueBids(model_, period, gates.bids, {gates.program, states, solution_}), state,
              dispatch);
    if (!opportunity_costs_) return absl::OkStatus();
    return AddOpportunityCosts(model_, period, gates.bids, {&gates.program, states, futures_},
                               gates.basis, solution_, CostPerCash(period, solution_.next_slopes),
                               dispatch);
  }

  const SiteModel& model_;
  const Site& site_;
  const Treasury& treasury_;
  const CommitmentStates& commitments_;
  int cash_state_;
  const CostToGo& cost_to_go_;
  double threshold_;
  Ties ties_;
  absl::flat_hash_map<std::tuple<int, int, StateKey>, std::vector<double>> deliveries_mw_;
  StageSolver solver_;
  StageSolution solution_;
  absl::InlinedVector<WeightedFuture, 4> futures_;
  bool opportunity_costs_ = false;
  int prepared_period_ = -1;
  std::map<std::pair<int, bool>, PreparedStep> prepared_;  // By node, or -1, and whether of gates.
};

}  // namespace

std::unique_ptr<Dispatcher> NewSddpDispatcher(const SiteModel& model, const CostToGo& cost_to_go,
                                              double threshold, Ties ties) {
  return std::make_unique<SddpDispatcher>(model, cost_to_go, threshold, ties);
}

}  // namespace storval
