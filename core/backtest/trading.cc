#include "core/backtest/trading.h"

#include <algorithm>

#include "core/valuation/value.h"

namespace storval {
namespace {

std::vector<double> Stretch(const std::vector<double>& series, int first, int count) {
  if (series.empty()) return {};
  return {series.begin() + first, series.begin() + first + count};
}

// The lowest level after `stop` periods from which the final level can still be reached.
double LevelNeededAt(const Storage& storage, const Horizon& horizon, int stop) {
  const double hours = horizon.period_hours();
  const double retention = storage.Retention(hours);
  double level = storage.final_min_mwh;
  for (int period = horizon.periods; period > stop && level > storage.min_mwh; --period) {
    level -= hours * (storage.InflowMw(period) +
                      storage.charge_efficiency * storage.charge_mw * storage.Availability(period));
    level = std::min(level / retention, storage.capacity_mwh);
  }
  return std::max(level, 0.0);
}

Storage StorageFor(const Storage& whole, const Horizon& horizon, const TradingPlan& plan,
                   int first) {
  const int count = plan.expected_prices().size();
  Storage storage = whole;
  storage.availability = Stretch(whole.availability, first, count);
  storage.inflow_mw = Stretch(whole.inflow_mw, first, count);
  if (first + count == horizon.periods) return storage;
  storage.final_min_mwh = LevelNeededAt(whole, horizon, first + count);
  storage.final_value_spot_share = 0;
  storage.final_value_per_mwh =
      std::max(plan.later_price - whole.discharge_cost_per_mwh, 0.0) * whole.discharge_efficiency;
  return storage;
}

absl::Status AtPeriod(const absl::Status& failure, const Horizon& horizon, int period) {
  if (!absl::IsInvalidArgument(failure) && !absl::IsFailedPrecondition(failure)) return failure;
  const std::string time =
      absl::FormatTime("%Y-%m-%d %H:%M", horizon.StartOf(period + 1), horizon.time_zone);
  return {failure.code(),
          absl::StrCat("request: in the plan from ", time, ": ", failure.message())};
}

TradedPeriod Booked(const Site& site, const Dispatch& dispatch) {
  TradedPeriod traded{.cash_flow = dispatch.cash_flow};
  for (int i = 0; i < site.storages.size(); ++i) {
    const Dispatch::StorageAction& action = dispatch.storages[i];
    traded.charge_mwh += action.charge_mwh;
    traded.discharge_mwh += action.discharge_mwh;
    traded.released_mwh += action.discharge_mwh / site.storages[i].discharge_efficiency;
    traded.level_mwh += action.level_mwh;
  }
  return traded;
}

// Trains on the plan, and trades its periods onto the end of `traded`.
absl::Status Follow(const ValuationRequest& whole, const TradingPlan& plan,
                    std::span<const std::optional<double>> prices, SiteState& state,
                    std::vector<TradedPeriod>& traded, const RunContext& context) {
  const int first = traded.size();
  STORVAL_ASSIGN_OR_RETURN(const ValuationResult trained,
                           Value(RequestFor(whole, plan, first, state),
                                 {.policy = true, .intrinsic_value = false}, context));
  const std::unique_ptr<Dispatcher> dispatcher = trained.policy->controller().NewDispatcher();
  state = trained.policy->InitialState();
  Dispatch dispatch;
  for (int i = 0; i < plan.periods_used; ++i) {
    const double expected = plan.expected_prices()[i];
    const double actual = prices[first + i].value_or(expected);
    const double acted_on = plan.fixed_schedule ? expected : actual;
    STORVAL_ASSIGN_OR_RETURN(const PeriodMarket market,
                             trained.policy->Observe(i + 1, {.price = acted_on}));
    STORVAL_RETURN_IF_ERROR(dispatcher->Step(market, state, dispatch));
    dispatch.cash_flow -= (actual - acted_on) * dispatch.spot_trade_mwh;
    traded.push_back(Booked(whole.site, dispatch));
  }
  return absl::OkStatus();
}

}  // namespace

const std::vector<double>& TradingPlan::expected_prices() const {
  const auto* known = std::get_if<KnownPrices>(&spot);
  return known ? known->prices : std::get<MeanReverting>(spot).expected_prices;
}

ValuationRequest RequestFor(const ValuationRequest& whole, const TradingPlan& plan, int period,
                            const SiteState& state) {
  const Site& site = whole.site;
  const int count = plan.expected_prices().size();
  ValuationRequest request{.site = {.horizon = site.horizon, .market = site.market},
                           .spot = plan.spot,
                           .solver = whole.solver};
  if (std::holds_alternative<MeanReverting>(plan.spot))
    request.discretization = whole.discretization;
  request.site.horizon.start = site.horizon.StartOf(period + 1);
  request.site.horizon.periods = count;
  request.site.agent = {.initial_cash = state.cash,
                        .net_production_mw = Stretch(site.agent.net_production_mw, period, count),
                        .curtailable = site.agent.curtailable,
                        .utility = site.agent.utility};
  const bool new_day = period > 0 && site.horizon.DayOf(period + 1) != site.horizon.DayOf(period);
  for (int i = 0; i < site.storage_count(); ++i) {
    Storage storage = StorageFor(site.StorageAt(i), site.horizon, plan, period);
    storage.initial_mwh = std::clamp(state.levels_mwh[i], storage.min_mwh, storage.capacity_mwh);
    storage.cycles_used_today = new_day ? 0 : std::max(state.cycles_used_today[i], 0.0);
    (i < site.storages.size() ? request.site.storages : request.site.agent.existing_storages)
        .push_back(std::move(storage));
  }
  return request;
}

absl::StatusOr<std::vector<TradedPeriod>> Trade(const ValuationRequest& whole,
                                                std::span<const std::optional<double>> prices,
                                                TradingStrategy& strategy,
                                                const RunContext& context) {
  const Site& site = whole.site;
  SiteState state{.cash = site.agent.initial_cash};
  for (int i = 0; i < site.storage_count(); ++i) {
    state.levels_mwh.push_back(site.StorageAt(i).initial_mwh);
    state.cycles_used_today.push_back(site.StorageAt(i).cycles_used_today);
  }
  std::vector<TradedPeriod> traded;
  while (traded.size() < prices.size()) {
    STORVAL_RETURN_IF_ERROR(context.CheckInterruption());
    const int period = traded.size();
    STORVAL_ASSIGN_OR_RETURN(const TradingPlan plan, strategy.PlanFrom(period, state));
    STORVAL_RETURN_IF_ERROR(
        AtPeriod(Follow(whole, plan, prices, state, traded, context), site.horizon, period));
  }
  for (int i = 0; i < site.storage_count(); ++i) {
    traded.back().cash_flow +=
        state.levels_mwh[i] * site.StorageAt(i).FinalValuePerMwh(prices.back().value_or(0));
  }
  return traded;
}

}  // namespace storval
