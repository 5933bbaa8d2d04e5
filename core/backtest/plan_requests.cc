#include "core/backtest/plan_requests.h"

#include <algorithm>
#include <numeric>

#include "core/storage/grid_terms.h"
#include "core/storage/self_supply.h"
#include "core/storage/site_state.h"

namespace storval {
namespace {

// A backtest knows the production, and so what it and the connection leave each storage.
StoragePeriod PeriodOnSite(const Site& site, const StorageDynamics& dynamics, int period) {
  const Storage& storage = dynamics.storage();
  const double hours = site.horizon.period_hours();
  const double production_mw = kNetProductionMw.At(site.agent, period);
  const double kept_mw = production_mw - (site.agent.curtailable ? Surplus(production_mw) : 0);
  // Another storage may make room in the connection.
  const GridTerms terms =
      site.storage_count() == 1 ? GridTerms::At(site.market, period) : GridTerms();
  const double in_mw =
      std::min(ChargeAllowed(storage, production_mw), terms.import_limit_mw + production_mw);
  const double out_mw =
      std::min(DischargeAllowed(storage, production_mw), terms.export_limit_mw - kept_mw);
  StoragePeriod now = dynamics.At(period);
  now.most_charge_mwh = std::clamp(in_mw * hours, 0.0, now.most_charge_mwh);
  now.most_discharge_mwh = std::clamp(out_mw * hours, 0.0, now.most_discharge_mwh);
  return now;
}

void EndEarly(LevelRange viable, double later_price, int periods, Storage& storage) {
  storage.final_min_mwh = viable.low > kMinMwh.At(storage, periods) ? viable.low : 0;
  storage.final_max_mwh.reset();
  if (viable.high < kCapacityMwh.At(storage, periods)) storage.final_max_mwh = viable.high;
  storage.final_value_spot_share = 0;
  storage.final_value_per_mwh = StockValuePerMwh(storage, later_price);
}

}  // namespace

double MeanPrice(std::span<const double> prices) {
  return std::accumulate(prices.begin(), prices.end(), 0.0) / prices.size();
}

double StockValuePerMwh(const Storage& storage, double later_price) {
  return std::max(later_price - storage.discharge_cost_per_mwh, 0.0) * storage.discharge_efficiency;
}

void GiveWay(const Site& site, int periods_done, double level_mwh, double effort,
             Storage& storage) {
  const Storage strict = storage;
  const StorageDynamics dynamics(strict, site.horizon);
  const double rounding_mwh = 1e-9 * dynamics.envelope().high;
  storage.min_mwh_by_period.clear();
  storage.capacity_mwh_by_period.clear();
  storage.final_min_mwh = 0;
  storage.final_max_mwh.reset();
  LevelRange reach = {level_mwh, level_mwh};
  for (int period = 1; period <= site.horizon.periods; ++period) {
    if (period <= periods_done) {
      storage.min_mwh_by_period.push_back(kMinMwh.At(strict, period));
      storage.capacity_mwh_by_period.push_back(kCapacityMwh.At(strict, period));
      continue;
    }
    StoragePeriod now = PeriodOnSite(site, dynamics, period);
    now.most_charge_mwh *= effort;
    now.most_discharge_mwh *= effort;
    reach = now.Reach(reach);
    const LevelRange strictly = dynamics.Bounds(period);
    const LevelRange bounds = {std::clamp(reach.high - rounding_mwh, 0.0, strictly.low),
                               std::max(reach.low + rounding_mwh, strictly.high)};
    storage.min_mwh_by_period.push_back(bounds.low);
    storage.capacity_mwh_by_period.push_back(bounds.high);
    reach = reach.Meet(bounds);
  }
}

PlanRequests::PlanRequests(const ValuationRequest& whole) : whole_(whole), slicer_(whole.site) {
  for (int i = 0; i < whole.site.storage_count(); ++i) {
    const StorageDynamics dynamics(whole.site.StorageAt(i), whole.site.horizon);
    viable_levels_.push_back(dynamics.ViableLevels(
        [&](int period) { return PeriodOnSite(whole.site, dynamics, period); }));
  }
}

ValuationRequest PlanRequests::For(const TradingPlan& plan, int periods_done,
                                   const SiteState& state) const {
  const PeriodRange periods = {periods_done + 1,
                               periods_done + static_cast<int>(plan.expected_prices.size())};
  ValuationRequest request{
      .site = slicer_.Slice(periods), .spot = plan.spot, .solver = whole_.solver};
  Site& site = request.site;
  if (!std::holds_alternative<KnownPrices>(plan.spot))
    request.discretization = whole_.discretization;
  StartFrom(state, site);
  if (periods.last == whole_.site.horizon.periods) return request;
  for (int i = 0; i < site.storage_count(); ++i) {
    EndEarly(viable_levels_[i][periods.last], plan.later_price, periods.size(), site.StorageAt(i));
  }
  if (site.market.peak_charge_per_mw > 0)
    site.market.peak_charge_per_mw *= ShareOfPeakCharge(whole_.site.horizon, periods);
  return request;
}

absl::StatusOr<ValuationResult> PlanRequests::Solve(const TradingPlan& plan, int periods_done,
                                                    const SiteState& state,
                                                    const ValuationGoals& goals,
                                                    const RunContext& context) const {
  const ValuationRequest strict = For(plan, periods_done, state);
  absl::StatusOr<ValuationResult> solved = Value(strict, goals, context);
  for (const double effort : kEffortsToKeepLevels) {
    if (!absl::IsInvalidArgument(solved.status())) break;
    ValuationRequest lenient = strict;
    for (int i = 0; i < strict.site.storage_count(); ++i) {
      GiveWay(strict.site, 0, strict.site.StorageAt(i).initial_mwh, effort,
              lenient.site.StorageAt(i));
    }
    absl::StatusOr<ValuationResult> again = Value(lenient, goals, context);
    if (!absl::IsInvalidArgument(again.status())) solved = std::move(again);
  }
  return solved;
}

double ShareOfPeakCharge(const Horizon& horizon, PeriodRange periods) {
  const absl::Time month_end =
      absl::FromCivil(absl::CivilMonth(horizon.DayOf(periods.first)) + 1, horizon.time_zone);
  const absl::Duration left =
      std::min(month_end, horizon.StartOf(horizon.periods + 1)) - horizon.StartOf(periods.first);
  return std::min(1.0, absl::FDivDuration(periods.size() * horizon.period, left));
}

}  // namespace storval
