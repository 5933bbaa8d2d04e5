#include "core/valuation/recovery.h"

#include <algorithm>

#include "core/storage/settlement.h"
#include "core/storage/storage_period.h"

namespace storval {
namespace {

// The production nearest to the real one that the connection can take, with `help` times the
// storages' power.
double ProductionWithinConnection(const Site& site, const PeriodMarket& market, double help) {
  const GridTerms terms = GridTerms::At(site.market, market.period);
  double least_mw = -terms.import_limit_mw;
  double most_mw = site.agent.curtailable ? kInfinity : terms.export_limit_mw;
  for (int i = 0; i < site.storage_count(); ++i) {
    const Storage& storage = site.StorageAt(i);
    least_mw -= help * storage.discharge_mw * storage.Availability(market.period);
    most_mw += help * storage.charge_mw * storage.Availability(market.period);
  }
  return std::clamp(market.net_production_mw, least_mw, most_mw);
}

// Cuts back a flow that would take the real level past a bound.
void FitToLevel(const StoragePeriod& now, LevelRange bounds, double level_mwh,
                Dispatch::StorageAction& action) {
  const auto after = [&] {
    return now.LevelAfter(level_mwh, action.taken_mwh(), action.given_mwh(), action.spill_mwh);
  };
  const auto cut = [](double& flow_mwh, double by_mwh) {
    flow_mwh -= std::clamp(by_mwh, 0.0, flow_mwh);
  };
  cut(action.spill_mwh, bounds.low - after());
  cut(action.discharge_mwh, (bounds.low - after()) * now.discharge_efficiency);
  cut(action.charge_mwh, (after() - bounds.high) / now.charge_efficiency);
  cut(action.called_up_mwh, (bounds.low - after()) * now.discharge_efficiency);
  cut(action.called_down_mwh, (after() - bounds.high) / now.charge_efficiency);
}

// Cuts back the flows that pass the connection's limits, and returns what the site then draws.
double FitToConnection(const Site& site, const PeriodMarket& market, Dispatch& dispatch) {
  const double hours = site.horizon.period_hours();
  const GridTerms terms = GridTerms::At(site.market, market.period);
  double net_flow_mwh = dispatch.curtailed_mwh - market.net_production_mw * hours;
  for (const Dispatch::StorageAction& action : dispatch.storages) {
    net_flow_mwh += action.charge_mwh - action.discharge_mwh;
  }
  for (Dispatch::StorageAction& action : dispatch.storages) {
    const double over_import_mwh =
        std::clamp(net_flow_mwh - terms.import_limit_mw * hours, 0.0, action.charge_mwh);
    const double over_export_mwh =
        std::clamp(-net_flow_mwh - terms.export_limit_mw * hours, 0.0, action.discharge_mwh);
    action.charge_mwh -= over_import_mwh;
    action.discharge_mwh -= over_export_mwh;
    net_flow_mwh += over_export_mwh - over_import_mwh;
  }
  return net_flow_mwh;
}

// Carries out, from the real `state`, what was decided from another one.
void CarryOut(const Auctions& auctions, const PriceChain& chain, const PeriodMarket& market,
              SiteState& state, Dispatch& dispatch) {
  const Site& site = auctions.site();
  for (int i = 0; i < site.storage_count(); ++i) {
    const StorageDynamics dynamics(site.StorageAt(i), site.horizon);
    FitToLevel(dynamics.At(market.period),
               {kMinMwh.At(dynamics.storage(), market.period),
                kCapacityMwh.At(dynamics.storage(), market.period)},
               state.levels_mwh[i], dispatch.storages[i]);
  }
  const double net_flow_mwh = FitToConnection(site, market, dispatch);
  for (int i = 0; i < site.storage_count(); ++i) {
    Dispatch::StorageAction& action = dispatch.storages[i];
    state.levels_mwh[i] = action.level_mwh =
        StorageDynamics(site.StorageAt(i), site.horizon)
            .At(market.period)
            .LevelAfter(state.levels_mwh[i], action.taken_mwh(), action.given_mwh(),
                        action.spill_mwh);
  }
  Settlement(auctions, chain).Settle(market, net_flow_mwh, state, dispatch);
}

}  // namespace

absl::Status StepTowardsLimits(const Auctions& auctions, const PriceChain& chain,
                               Dispatcher& dispatcher, const PeriodMarket& market, SiteState& state,
                               Dispatch& dispatch) {
  absl::Status stepped;
  SiteState assumed;
  std::vector<double> productions_mw = {0};
  if (market.period > 0) {
    // The storages cannot help the connection where a cycle limit or self-supply stops them. And
    // commitments were made for the model's production.
    const Site& site = auctions.site();
    productions_mw = {ProductionWithinConnection(site, market, 1),
                      ProductionWithinConnection(site, market, 0),
                      site.NetProductionMw(chain, market.period, LikeliestNode(market.nodes))};
  }
  for (const double production_mw : productions_mw) {
    PeriodMarket assumed_market = market;
    assumed_market.net_production_mw = production_mw;
    assumed = state;
    dispatcher.MoveToNearestFeasible(assumed_market, assumed);
    stepped = dispatcher.Step(assumed_market, assumed, dispatch);
    if (!absl::IsFailedPrecondition(stepped)) break;
  }
  STORVAL_RETURN_IF_ERROR(stepped);
  if (market.period > 0) CarryOut(auctions, chain, market, state, dispatch);
  state.committed_mw = std::move(assumed.committed_mw);
  state.committed_prices = std::move(assumed.committed_prices);
  state.auction_mw = std::move(assumed.auction_mw);
  return absl::OkStatus();
}

}  // namespace storval
