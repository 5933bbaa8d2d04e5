#include "core/storage_sddp/decisions.h"

#include <algorithm>
#include <cmath>

#include "core/storage/site_state.h"

namespace storval {
namespace {

// In energy units. A smaller reserve is none, and the first MW is priced on this much.
constexpr double kLeastReserve = 1e-4;
// In energy units: what the LPs' tolerances can leave of a spot trade beyond its limit.
constexpr double kSpotRounding = 1e-7;

}  // namespace

absl::Status NoWayOn(int period) {
  return absl::FailedPreconditionError(absl::StrCat(
      "state: from it, no decision in period ", period, " keeps the site's limits, now and later"));
}

void StandStill(const SiteState& state, Dispatch& dispatch) {
  dispatch.storages.clear();
  dispatch.commitments.clear();
  dispatch.deliveries.clear();
  dispatch.curtailed_mwh = dispatch.spot_trade_mwh = dispatch.cash_flow = 0;
  for (const double mwh : state.levels_mwh) dispatch.storages.push_back({.level_mwh = mwh});
}

void ReadFlows(const SiteRules& rules, const TradeControls& controls, const Solved& solved,
               Dispatch& dispatch) {
  const double unit_mwh = rules.treasury().energy_unit_mwh();
  const auto mwh = [&](int control) {
    return control < 0 ? 0 : solved.solution.controls[control] * unit_mwh;
  };
  dispatch.curtailed_mwh = mwh(controls.curtailment);
  dispatch.storages.resize(rules.storage_count());
  for (int i = 0; i < rules.storage_count(); ++i) {
    const Storage& storage = rules.site().StorageAt(i);
    Dispatch::StorageAction& action = dispatch.storages[i];
    action.charge_mwh = mwh(controls.storages[i].charge);
    action.discharge_mwh = mwh(controls.storages[i].discharge);
    action.spill_mwh = mwh(controls.storages[i].spill);
    if (storage.charge_efficiency == 1 && storage.discharge_efficiency == 1) {
      const double both_mwh = std::min(action.charge_mwh, action.discharge_mwh);
      action.charge_mwh -= both_mwh;
      action.discharge_mwh -= both_mwh;
    }
    if (controls.reserves.empty()) continue;
    const auto& [up, down] = controls.reserves[i];
    const auto size = [&](const Expression& energy) {
      return std::max(0.0, solved(energy) * unit_mwh);
    };
    action.reserve_up_mw = size(up.reserved) / rules.scope().hours;
    action.reserve_down_mw = size(down.reserved) / rules.scope().hours;
    action.called_up_mwh = size(up.called);
    action.called_down_mwh = size(down.called);
  }
}

void CarryOutFlows(const SiteRules& rules, const Settlement& settlement, const PeriodMarket& market,
                   SiteState& state, Dispatch& dispatch) {
  const Site& site = rules.site();
  double draw_mwh = 0;
  for (int i = 0; i < rules.storage_count(); ++i) {
    const StorageComponent& component = rules.storage(i);
    Dispatch::StorageAction& action = dispatch.storages[i];
    draw_mwh += action.charge_mwh - action.discharge_mwh;
    state.levels_mwh[i] = action.level_mwh =
        component.ViableLevels(market.period)
            .Clamp(component.dynamics()
                       .At(market.period)
                       .LevelAfter(state.levels_mwh[i], action.taken_mwh(), action.given_mwh(),
                                   action.spill_mwh));
    if (market.period == site.horizon.periods) {
      action.marginal_value_per_mwh = site.StorageAt(i).FinalValuePerMwh(market.price);
    }
  }
  CountCycles(site, market.period, dispatch, state);
  const double hours = rules.scope().hours;
  settlement.Settle(market, dispatch.curtailed_mwh - market.net_production_mw * hours + draw_mwh,
                    state, dispatch);
  if (!site.market.spot_limit_mw) return;
  const double most_mwh = *site.market.spot_limit_mw * hours;
  const double within_mwh = 0.0 + std::clamp(dispatch.spot_trade_mwh, -most_mwh, most_mwh);
  if (std::abs(within_mwh - dispatch.spot_trade_mwh) <
      kSpotRounding * rules.treasury().energy_unit_mwh()) {
    dispatch.spot_trade_mwh = within_mwh;
  }
}

DueMw ReadDueBids(const SiteRules& rules, int period, std::span<const Bid> bids,
                  const Solved& solved) {
  DueMw due_mw(rules.auctions().size());
  for (const Bid& bid : bids) {
    if (!rules.auctions()[bid.auction].schedule.DueAfter(period).Contains(bid.slot.first)) continue;
    due_mw[bid.auction].push_back(solved(bid.quantity) * rules.treasury().energy_unit_mwh() /
                                  rules.scope().hours);
  }
  return due_mw;
}

void CommitDue(const SiteRules& rules, const PeriodMarket& market, const DueMw& due_mw,
               SiteState& state, Dispatch& dispatch) {
  for (const Auctions::Entry& auction : rules.auctions()) {
    rules.auctions().Commit(auction, rules.chain(), market, due_mw[auction.index], state, dispatch);
  }
}

absl::Status AddOpportunityCosts(const SiteRules& rules, int period, std::span<const Bid> bids,
                                 const StageLp& lp, const CutBasis& basis,
                                 const StageSolution& solution, double cost_per_cash,
                                 Dispatch& dispatch) {
  const auto is_reserve = [&](const Dispatch::Commitment& commitment) {
    return !rules.auctions()[commitment.auction].terms.energy();
  };
  if (!(cost_per_cash > 0) || std::ranges::none_of(dispatch.commitments, is_reserve)) {
    return absl::OkStatus();
  }
  Program program = *lp.program;
  StageLp forced = lp;
  forced.program = &program;
  StageSolver solver;
  StageSolution other;
  for (Dispatch::Commitment& commitment : dispatch.commitments) {
    if (!is_reserve(commitment)) continue;
    const Bid& bid = *std::ranges::find_if(bids, [&](const Bid& each) {
      return each.auction == commitment.auction && each.slot.first == commitment.period;
    });
    const double held = solution.controls[bid.control];
    const double instead = held < kLeastReserve / 2 ? kLeastReserve : 0;
    program.SetBounds(bid.control, {instead, instead});
    CutBasis start = basis;
    STORVAL_RETURN_IF_ERROR(solver.Solve(forced, start, other));
    program.SetBounds(bid.control, lp.program->bounds()[bid.control]);
    if (other.kind != StageSolution::Kind::kOptimal) continue;
    double cost_per_price = 0;
    for (int delivery = bid.slot.first; delivery <= bid.slot.last; ++delivery) {
      cost_per_price +=
          rules.treasury().UnitPrice(cost_per_cash / rules.treasury().Growth(period, delivery));
    }
    commitment.opportunity_cost = commitment.price - std::max(other.value - solution.value, 0.0) /
                                                         (held - instead) / cost_per_price;
  }
  return absl::OkStatus();
}

absl::StatusOr<Dispatcher::Continuation> FinalOrViable(const SiteRules& rules, int period, int node,
                                                       const SiteState& state) {
  Dispatcher::Continuation continuation;
  for (int i = 0; i < rules.storage_count(); ++i) {
    const StorageComponent& storage = rules.storage(i);
    const double level_mwh = state.levels_mwh[i];
    const double miss_mwh = std::abs(storage.ViableLevels(period).Clamp(level_mwh) - level_mwh);
    if (miss_mwh > 1e-9 * storage.dynamics().envelope().high) return NoWayOn(period + 1);
    if (period < rules.site().horizon.periods) continue;
    continuation.marginal_values_per_mwh.push_back(
        rules.site().StorageAt(i).FinalValuePerMwh(rules.chain().At(period).prices[node]));
    continuation.value += continuation.marginal_values_per_mwh[i] * level_mwh;
  }
  return continuation;
}

void MoveLevelsToFeasible(const SiteRules& rules, SiteState& state,
                          absl::FunctionRef<const StageSolution*()> miss) {
  for (int attempt = 0; attempt < kMostNewtonSteps; ++attempt) {
    const StageSolution* missed = miss();
    if (missed == nullptr) return;
    const auto slope = [&](int storage) {
      return missed->slopes[rules.layout().IndexOf(StateKind::kLevel, storage)];
    };
    double squares = 0;
    for (int i = 0; i < rules.storage_count(); ++i) squares += slope(i) * slope(i);
    if (squares < 1e-18) return;
    for (int i = 0; i < rules.storage_count(); ++i) {
      state.levels_mwh[i] -=
          missed->value * slope(i) / squares * rules.treasury().energy_unit_mwh();
    }
  }
}

}  // namespace storval
