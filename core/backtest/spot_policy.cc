#include "core/backtest/spot_policy.h"

#include <algorithm>

#include "core/level_dp/scope.h"
#include "core/market/locate.h"
#include "core/storage/self_supply.h"
#include "core/valuation/engines.h"

namespace storval {
namespace {

Site WithoutAuctions(Site site) {
  site.market.auctions.clear();
  site.market.spot_limit_mw.reset();
  site.agent.utility = Utility();
  return site;
}

}  // namespace

bool SpotPolicy::Serves(const Site& site) {
  // With curtailment or self-supply, a limit on the storage's power is none on the site's trade.
  return site.market.spot_limit_mw != 0 && LevelDpApplies(WithoutAuctions(site), false).ok() &&
         !site.agent.curtailable && !TiedToProduction(site.storages[0]) &&
         (site.storages[0].inflow_mw.empty() || site.storages[0].max_spill_mw);
}

// Energy that was bought counts as production, so that the net flow is the spot trade. Its limits,
// and the inflow, may then be negative.
void SpotPolicy::Narrow(const SiteState& state, Site& left) {
  const Site& site = site_.site;
  const Storage& whole = site.storages[0];
  const int periods = left.horizon.periods;
  Storage& storage = left.storages[0];
  storage.max_spill_mw = whole.max_spill_mw.value_or(0);
  for (std::vector<double>* series :
       {&storage.inflow_mw, &storage.min_mwh_by_period, &storage.capacity_mwh_by_period,
        &left.agent.net_production_mw, &left.market.import_limit_mw_by_period,
        &left.market.export_limit_mw_by_period}) {
    series->resize(periods);
  }
  needs_.resize(periods + 1);
  std::vector<double> bought_mw(periods);
  for (const Auctions::Entry& auction : site_.rules.auctions()) {
    const std::vector<double>& held = auction.In(state);
    const int closed = ClosedThrough(auction, left.horizon.start) - first_;
    for (int i = 0; i < periods; ++i) {
      const double mw = auction.terms.BookedMw(first_ + i + 1) +
                        (i < std::min<int>(closed, held.size()) ? held[i] : 0);
      if (auction.terms.energy()) bought_mw[i] += mw;
      needs_[i].Add(auction.terms, mw, 1);
    }
  }
  const double spot_mw = site.market.spot_limit_mw.value_or(kInfinity);
  for (int i = 0; i < periods; ++i) {
    const int period = first_ + i + 1;
    const auto& [up, down] = needs_[i];
    const GridTerms terms = GridTerms::At(site.market, period);
    const double supply_mw = kNetProductionMw.At(site.agent, period) + bought_mw[i];
    const double available = whole.Availability(period);
    left.agent.net_production_mw[i] = supply_mw;
    left.market.import_limit_mw_by_period[i] =
        std::min({whole.charge_mw * available - down.power - supply_mw,
                  terms.import_limit_mw - down.reserved - bought_mw[i], spot_mw});
    left.market.export_limit_mw_by_period[i] =
        std::min({whole.discharge_mw * available - up.power + supply_mw,
                  terms.export_limit_mw - up.reserved + bought_mw[i], spot_mw});
    storage.inflow_mw[i] = whole.InflowMw(period) + whole.charge_efficiency * down.called -
                           up.called / whole.discharge_efficiency;
    // The level at the period's end is that at the next one's start.
    const LevelRange levels = ReserveLevels(whole, period);
    storage.min_mwh_by_period[i] =
        levels.low + std::max(up.energy, needs_[i + 1].up.energy) / whole.discharge_efficiency;
    storage.capacity_mwh_by_period[i] =
        levels.high - std::max(down.energy, needs_[i + 1].down.energy) * whole.charge_efficiency;
    // What a schedule filled to the brim can overlap by rounding.
    const double rounding_mw = 1e-8 * (whole.charge_mw + whole.discharge_mw);
    left.market.import_limit_mw_by_period[i] += rounding_mw;
    left.market.export_limit_mw_by_period[i] += rounding_mw;
    storage.min_mwh_by_period[i] = std::max(storage.min_mwh_by_period[i] - rounding_mw, levels.low);
    storage.capacity_mwh_by_period[i] =
        std::min(storage.capacity_mwh_by_period[i] + rounding_mw, levels.high);
  }
}

absl::StatusOr<std::unique_ptr<SpotPolicy>> SpotPolicy::Train(const UnpricedSite& site,
                                                              const PlanRequests& requests,
                                                              const TradingPlan& plan, int period,
                                                              const SiteState& state,
                                                              const RunContext& context) {
  ValuationRequest request = requests.For(plan, period, state);
  if (request.site.storages[0].initial_mwh != state.levels_mwh[0]) return nullptr;
  std::unique_ptr<SpotPolicy> policy(new SpotPolicy(site, period));
  const auto left = std::make_shared<Site>(WithoutAuctions(std::move(request.site)));
  policy->Narrow(state, *left);
  policy->left_ = left;
  STORVAL_ASSIGN_OR_RETURN(PriceChain chain, Discretize(plan.spot, {}, left->horizon));
  policy->chain_ = std::make_shared<const PriceChain>(std::move(chain));
  // The gap is of the site's whole trade, which may come to nothing.
  request.solver.absolute_gap = request.solver.absolute_gap.value_or(
      request.solver.relative_gap * TypicalPrice(*policy->chain_) * left->storages[0].cycle_mwh());
  const absl::StatusOr<Pricing> trained =
      PriceWith(Engine::kLevelDp, left, policy->chain_, request.solver,
                {.controller = true, .unlimited_baseline = true}, context);
  if (absl::IsInvalidArgument(trained.status())) return nullptr;
  STORVAL_RETURN_IF_ERROR(trained.status());
  policy->controller_ = trained->controller;
  policy->dispatcher_ = policy->controller_->NewDispatcher();
  return policy;
}

absl::Status SpotPolicy::Follow(int period, double price, SiteState& state, Dispatch& dispatch) {
  const int done = period - first_;
  SiteState planned{.levels_mwh = state.levels_mwh};
  STORVAL_RETURN_IF_ERROR(
      dispatcher_->Step({.period = done + 1,
                         .price = price,
                         .net_production_mw = left_->agent.net_production_mw[done],
                         .nodes = Locate(*chain_, done + 1, price, std::nullopt, std::nullopt)},
                        planned, dispatch));
  const auto& [up, down] = needs_[done];
  Dispatch::StorageAction& action = dispatch.storages[0];
  action.reserve_up_mw = up.reserved;
  action.reserve_down_mw = down.reserved;
  action.called_up_mwh = up.called * site_.rules.scope().hours;
  action.called_down_mwh = down.called * site_.rules.scope().hours;
  CarryOutFlows(site_.rules, site_.settlement, site_.rules.MarketAt(period + 1, 0), state,
                dispatch);
  state.levels_mwh = planned.levels_mwh;  // Rounding must not lead out of the policy's domain.
  return absl::OkStatus();
}

}  // namespace storval
