#include "core/backtest/trading.h"

#include <numeric>

#include "core/backtest/history.h"
#include "core/storage/settlement.h"
#include "core/storage/site_state.h"
#include "core/storage/storage_period.h"

namespace storval {
namespace {

TradedPeriod Booked(const Site& site, int period, const MarketPrices& prices, Dispatch& dispatch) {
  TradedPeriod traded{.incomes = Settle(site, period, prices, period, dispatch),
                      .spot_trade_mwh = dispatch.spot_trade_mwh,
                      .deliveries = dispatch.deliveries,
                      .undelivered = FailsToDeliver(site, dispatch)};
  for (int i = 0; i < site.storage_count(); ++i) {
    const Storage& storage = site.StorageAt(i);
    const double level_mwh = dispatch.storages[i].level_mwh;
    const double nearest_mwh = BoundsAt(storage, period + 1, site.horizon.periods).Clamp(level_mwh);
    traded.out_of_bounds |= std::abs(level_mwh - nearest_mwh) > 1e-7 * storage.capacity_mwh;
  }
  for (int i = 0; i < site.storages.size(); ++i) {
    const Dispatch::StorageAction& action = dispatch.storages[i];
    traded.charge_mwh += action.charge_mwh;
    traded.discharge_mwh += action.discharge_mwh;
    traded.released_mwh += action.given_mwh() / site.storages[i].discharge_efficiency;
    traded.level_mwh += action.level_mwh;
  }
  return traded;
}

}  // namespace

TradedSpan::TradedSpan(const MarketHistory& all, int first_interval, int periods)
    : markets(all),
      history(all.All(LeadingSeries(all))),
      first(first_interval),
      horizon{all.StartOf(first), all.step, periods, all.time_zone} {}

absl::Status Trader::Step(int period, SiteState& state, Dispatch& dispatch) {
  if (period >= replan_at_) {
    planned_at_ = period;
    planned_from_ = state;
    STORVAL_ASSIGN_OR_RETURN(replan_at_, Replan(period, state));
  }
  return Follow(period, state, dispatch);
}

absl::Status InPlanFrom(absl::Time time, absl::TimeZone zone, const absl::Status& failure) {
  if (!absl::IsInvalidArgument(failure) && !absl::IsFailedPrecondition(failure)) return failure;
  return {failure.code(), absl::StrCat("request: in the plan from ", LocalTime(time, zone), ": ",
                                       failure.message())};
}

MarketPrices PricesFrom(const TradedSpan& span, const Site& site, int first, int stop,
                        absl::FunctionRef<std::vector<double>(int)> of_series) {
  MarketPrices prices;
  if (const std::optional<int> spot = span.markets.Find(MarketHistory::Kind::kSpot))
    prices.spot = of_series(*spot);
  for (int series = 0; const Auction& auction : site.market.auctions) {
    const auto known = auction.prices.begin();
    prices.auctions.push_back(auction.prices.empty() ? of_series(series++)
                                                     : std::vector(known + first, known + stop));
    if (prices.spot.empty() && auction.energy()) prices.spot = prices.auctions.back();
  }
  prices.spot.resize(stop - first);
  return prices;
}

std::vector<double> Settle(const Site& site, int period, const MarketPrices& prices, int index,
                           Dispatch& dispatch) {
  const int auctions = site.market.auctions.size();
  const double spot_price = prices.spot[index];
  std::vector<double> incomes(auctions + kOtherIncomes.size());
  for (int i = 0; i < auctions; ++i) {
    Dispatch::Delivery& delivery = dispatch.deliveries[i];
    delivery.price = prices.auctions[i][index];
    incomes[i] = delivery.cash_flow =
        0 - DeliveryPayment(site.market.auctions[i],
                            delivery.quantity_mw * site.horizon.period_hours(), delivery.price,
                            spot_price);
  }
  incomes[auctions + kSpotIncome] -=
      GridTerms::At(site.market, period + 1).SpotPayment(dispatch.spot_trade_mwh, spot_price);
  incomes[auctions + kWearIncome] -= WearCost(site, dispatch);
  incomes[auctions + kPeakIncome] -= dispatch.peak_payment;
  dispatch.cash_flow = std::accumulate(incomes.begin(), incomes.end(), 0.0);
  return incomes;
}

double TradedPeriod::cash_flow() const {
  return std::accumulate(incomes.begin(), incomes.end(), 0.0);
}

bool FailsToDeliver(const Site& site, const Dispatch& dispatch) {
  double rounding_mw = 0;
  double short_up_mw = 0;
  double short_down_mw = 0;
  for (int i = 0; i < site.storage_count(); ++i) {
    rounding_mw += 1e-5 * (site.StorageAt(i).charge_mw + site.StorageAt(i).discharge_mw);
    short_up_mw -= dispatch.storages[i].reserve_up_mw;
    short_down_mw -= dispatch.storages[i].reserve_down_mw;
  }
  for (int i = 0; i < site.market.auctions.size(); ++i) {
    if (site.market.auctions[i].up()) short_up_mw += dispatch.deliveries[i].quantity_mw;
    if (site.market.auctions[i].down()) short_down_mw += dispatch.deliveries[i].quantity_mw;
  }
  const double beyond_mw = std::abs(dispatch.spot_trade_mwh) / site.horizon.period_hours() -
                           site.market.spot_limit_mw.value_or(kInfinity);
  return std::max({short_up_mw, short_down_mw, beyond_mw}) > rounding_mw + 1e-6;
}

absl::StatusOr<std::vector<TradedPeriod>> TradeThrough(const Site& site, const MarketPrices& prices,
                                                       Trader& trader, const RunContext& context,
                                                       std::optional<TradeWatcher> before) {
  SiteState state = InitialStateOf(site);
  std::vector<TradedPeriod> traded;
  Dispatch dispatch;
  for (int period = 0; period < site.horizon.periods; ++period) {
    STORVAL_RETURN_IF_ERROR(context.CheckInterruption());
    if (before) STORVAL_RETURN_IF_ERROR((*before)(period, state));
    STORVAL_RETURN_IF_ERROR(trader.BidBefore(period, state));
    STORVAL_RETURN_IF_ERROR(trader.Step(period, state, dispatch));
    traded.push_back(Booked(site, period, prices, dispatch));
  }
  traded.back().incomes[site.market.auctions.size() + kFinalIncome] =
      FinalValue(site, state, prices.spot.back());
  return traded;
}

}  // namespace storval
