#pragma once

#include "core/backtest/backtest.h"
#include "core/backtest/plan.h"
#include "tests/calibration/histories.h"

// Sites in several markets, and made-up histories for them.
namespace storval::markets {

using histories::InBerlin;

inline const Auction kDayAhead = {.name = "day_ahead", .gate_closure = absl::Hours(12)};
inline const Auction kReserve = {.name = "reserve",
                                 .product = Product::kReserveUp,
                                 .gate_closure = absl::Hours(15),
                                 .product_length = absl::Hours(4),
                                 .sustain = absl::Hours(1),
                                 .called_share = 0.05};
inline const Storage kBattery = {.capacity_mwh = 20,
                                 .initial_mwh = 10,
                                 .charge_mw = 10,
                                 .discharge_mw = 10,
                                 .charge_efficiency = 0.95,
                                 .discharge_efficiency = 0.95,
                                 .discharge_cost_per_mwh = 2};

enum class Markets { kAuctions, kAuctionsAndSpot, kRealTime, kSpot };

// Wind, which is published at 10:00, moves the day-ahead price, and that the other two. Trading
// starts at `start`, after two weeks.
inline BacktestSettings Noisy(Markets markets, absl::Time start, int days) {
  const absl::TimeZone zone = histories::Berlin();
  const PriceSeries wave = histories::ByClock(
      absl::FromCivil(absl::ToCivilDay(start, zone) - 14, zone), 14 + days, histories::Wave);
  PriceSeries wind = wave;
  PriceSeries ahead = wave;
  PriceSeries reserve = wave;
  PriceSeries spot = wave;
  std::mt19937_64 random(11);
  std::normal_distribution<double> shock;
  double gust = 0;
  double spread = 0;
  for (int i = 0; i < wave.prices.size(); ++i) {
    gust = 0.8 * gust + shock(random);
    spread = 0.6 * spread + 8 * shock(random) + (random() % 50 == 0 ? 200 : 0);
    const double price = wave.prices[i].value_or(0) - 12 * gust + 2 * shock(random);
    wind.prices[i] = 5000 + 500 * gust;
    ahead.prices[i] = price;
    reserve.prices[i] = std::abs(5 + shock(random) + gust);
    spot.prices[i] = price + spread;
  }
  BacktestSettings settings;
  settings.start = start;
  Site& site = settings.request.site;
  site.horizon.time_zone = zone;
  site.storages = {kBattery};
  if (markets == Markets::kAuctions) {
    site.market.spot_limit_mw = 0;
  } else {
    settings.history = spot;
  }
  if (markets == Markets::kRealTime) settings.series = {{"ahead", ahead, true, absl::Hours(14)}};
  if (markets == Markets::kAuctions || markets == Markets::kAuctionsAndSpot) {
    site.market.auctions = {kReserve, kDayAhead};
    settings.series = {
        {"reserve", reserve}, {"day_ahead", ahead}, {"wind", wind, true, absl::Hours(10)}};
  }
  return settings;
}

inline PlanSettings PlanAt(const BacktestSettings& settings, absl::Time at) {
  PlanSettings plan;
  static_cast<TradingSettings&>(plan) = settings;
  plan.at = at;
  return plan;
}

// As it comes back through the API.
inline PlanState<GivenState> Given(const Site& site, const PlanState<SiteState>& next) {
  const auto given = [&](const SiteState& state) {
    GivenState made{
        .levels_mwh = {state.levels_mwh.begin(), state.levels_mwh.end()},
        .cycles_used_today = {state.cycles_used_today.begin(), state.cycles_used_today.end()},
        .peak_mw = state.peak_mw};
    for (int i = 0; i < state.auction_mw.size(); ++i)
      made.auctions.push_back({site.market.auctions[i].name, state.auction_mw[i]});
    return made;
  };
  return {next.time, given(next.site), next.first_time, next.planned_at, given(next.planned_from)};
}

}  // namespace storval::markets
