#include "core/two_settlement/controller.h"

#include <algorithm>
#include <cmath>

namespace storval::two_settlement {
namespace {

class TwoSettlementDispatcher final : public Dispatcher {
 public:
  TwoSettlementDispatcher(const Problem& problem, const Policy& policy, double rounding_mwh)
      : problem_(problem),
        levels_(problem.levels()),
        policy_(policy),
        values_(problem, policy),
        rounding_mwh_(rounding_mwh) {}

  absl::Status Step(const PeriodMarket& market, SiteState& state, Dispatch& dispatch) override {
    dispatch = {.storages = {{.level_mwh = state.levels_mwh[0]}}};
    if (market.period > 0) STORVAL_RETURN_IF_ERROR(Trade(market, state, dispatch));
    const int round = problem_.RoundAfter(market.period);
    const Round& now = problem_.rounds()[round];
    if (now.gate != market.period) return absl::OkStatus();
    const int node = LikeliestNode(market.nodes);
    const Quantities& schedule = policy_.gates[round].ScheduleOf(node);
    std::vector<double> slots_mw;
    for (const PeriodRange slot : problem_.auction().schedule.SlotsIn(now.delivery)) {
      slots_mw.push_back(schedule[slot.first - now.delivery.first]);
    }
    problem_.auctions().Commit(problem_.auction(), problem_.chain(), market, slots_mw, state,
                               dispatch);
    return absl::OkStatus();
  }

  absl::StatusOr<Continuation> ValueAfter(int period, int node, const SiteState& state) override {
    const double level = state.levels_mwh[0];
    if (std::abs(levels_.Domain(period, node).Clamp(level) - level) > rounding_mwh_) {
      return DeadEnd(period, level);
    }
    values_.MoveTo(period);
    const double* values = values_.AfterGate(period, problem_.auction().In(state))[node];
    const Future future = Chords(policy_.grids[period]->levels, values, slopes_);
    const int cell = future.CellOf(level);
    double value = values[cell] + future.slopes[cell] * (level - future.corners[cell]);
    const int owed = std::min<int>(state.committed_prices.size(), problem_.periods() - period);
    for (int i = 0; i < owed && i < state.committed_mw.size(); ++i) {
      value -= levels_.Discount(period + 1 + i) * state.committed_mw[i] * problem_.hours() *
               state.committed_prices[i];
    }
    return Continuation{value / levels_.Discount(period), {MarginalValue(period, future, level)}};
  }

  void MoveToNearestFeasible(const PeriodMarket& market, SiteState& state) override {
    if (market.period == 0 || levels_.retention() == 0 || DrawsIn(market).empty()) return;
    Payoff payoff;
    PeriodTrade(problem_, market.period, 0, ProductionMwh(market)).Price(market.price, payoff);
    state.levels_mwh[0] =
        ViableKept(market.period, payoff).Clamp(levels_.retention() * state.levels_mwh[0]) /
        levels_.retention();
  }

 private:
  absl::Status Trade(const PeriodMarket& market, SiteState& state, Dispatch& dispatch) {
    const int period = market.period;
    if (DrawsIn(market).empty()) {
      return absl::FailedPreconditionError(absl::StrCat(
          "observation.net_production_mw: is ", market.net_production_mw, " in period ", period,
          ", which the storage cannot bring within the connection's limits"));
    }
    Quantities later = problem_.auction().In(state);
    const double committed_mwh = TakeDeliveryMwh(problem_, period, later);
    Payoff payoff;
    const PeriodTrade trade(problem_, period, committed_mwh, ProductionMwh(market));
    trade.Price(market.price, payoff);
    const double kept = levels_.retention() * state.levels_mwh[0];
    if (std::abs(ViableKept(period, payoff).Clamp(kept) - kept) > rounding_mwh_) {
      return DeadEnd(period, state.levels_mwh[0]);
    }
    const Future future = FutureOf(market, std::move(later));
    const Move move = trade.BestMove(payoff, future, kept);
    const double level = levels_.Domain(period, 0).Clamp(kept + move.change_mwh);
    dispatch.storages[0] = {.charge_mwh = move.charge_mwh,
                            .discharge_mwh = move.discharge_mwh,
                            .level_mwh = level,
                            .marginal_value_per_mwh = MarginalValue(period, future, level)};
    state.levels_mwh[0] = level;
    // Nothing here depends on the cycles, and paths merge more often without them.
    if (!state.cycles_used_today.empty()) state.cycles_used_today[0] = 0;
    problem_.settlement().Settle(
        market, move.charge_mwh - move.discharge_mwh - ProductionMwh(market), state, dispatch);
    return absl::OkStatus();
  }

  Future FutureOf(const PeriodMarket& market, Quantities later) {
    const std::vector<double>& levels = policy_.grids[market.period]->levels;
    if (market.period == problem_.periods()) {
      // The final value follows the price that is seen, even beyond the chain's nodes.
      slopes_.assign(levels.size() - 1, levels_.Discount(market.period) *
                                            levels_.storage().FinalValuePerMwh(market.price));
      return {.corners = levels, .slopes = slopes_};
    }
    values_.MoveTo(market.period);
    const Table& table = values_.BeforeGate(market.period, std::move(later));
    blend_.assign(levels.size(), 0);
    for (const auto& [node, weight] : market.nodes) {
      for (int i = 0; i < levels.size(); ++i) blend_[i] += weight * table[node][i];
    }
    return Chords(levels, blend_.data(), slopes_);
  }

  double ProductionMwh(const PeriodMarket& market) const {
    return market.net_production_mw * problem_.hours();
  }
  LevelRange DrawsIn(const PeriodMarket& market) const {
    return problem_.Draws(market.period, ProductionMwh(market));
  }
  // The levels, after self-discharge, from which a move reaches the period's domain.
  LevelRange ViableKept(int period, const Payoff& payoff) const {
    const LevelRange domain = levels_.Domain(period, 0);
    return {domain.low - payoff.corners[payoff.count - 1].change_mwh,
            domain.high - payoff.corners[0].change_mwh};
  }

  // At a corner, the mean of its two sides.
  double MarginalValue(int period, const Future& future, double level) const {
    return (future.slopes[future.CellOf(level - rounding_mwh_)] +
            future.slopes[future.CellOf(level + rounding_mwh_)]) /
           2 / levels_.Discount(period);
  }

  absl::Status DeadEnd(int period, double level) const {
    const LevelRange domain = levels_.Domain(period, 0);
    return absl::FailedPreconditionError(absl::StrCat(
        "state.levels_mwh[0]: is ", level, ", but the storage's constraints need a level from ",
        domain.low, " to ", domain.high, " MWh after period ", period));
  }

  const Problem& problem_;
  const level_dp::Problem& levels_;
  const Policy& policy_;
  PolicyValues values_;
  double rounding_mwh_;
  std::vector<double> blend_;
  std::vector<double> slopes_;
};

class TwoSettlementController final : public Controller {
 public:
  TwoSettlementController(std::shared_ptr<const Problem> problem, Policy policy)
      : problem_(std::move(problem)),
        policy_(std::move(policy)),
        rounding_mwh_(1e-8 * problem_->levels().Reach().high) {}

  std::unique_ptr<Dispatcher> NewDispatcher() const override {
    return std::make_unique<TwoSettlementDispatcher>(*problem_, policy_, rounding_mwh_);
  }
  void Write(ByteWriter& writer) const override {
    TaggedWriter fields(writer.bytes());
    policy_.Write(fields);
  }
  size_t MemoryBytes() const override {
    return policy_.MemoryBytes() + problem_->segments().size() * sizeof(Segment);
  }

 private:
  std::shared_ptr<const Problem> problem_;
  Policy policy_;
  double rounding_mwh_;
};

}  // namespace

std::shared_ptr<const Controller> MakeController(std::shared_ptr<const Problem> problem,
                                                 Policy policy) {
  return std::make_shared<const TwoSettlementController>(std::move(problem), std::move(policy));
}

}  // namespace storval::two_settlement
