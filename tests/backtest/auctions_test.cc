#include "core/backtest/fit.h"
#include "core/valuation/value.h"
#include "tests/backtest/markets.h"
#include "tests/support/status_matchers.h"

namespace storval::markets {
namespace {

// Energy costs 50, but 10 at 4:00 and 90 at 18:00. The reserve pays 3 from 8:00 to 12:00. The
// storage fills in an hour, so a day earns 90 - 10 - 2 and 4 * 3.
BacktestSettings RegularAuctions(int days, absl::Time start = InBerlin(2024, 1, 15)) {
  const auto by_hour = [&](auto price) {
    return histories::ByClock(start - absl::Hours(14 * 24), 14 + days,
                              [&](absl::CivilMinute time) { return price(time.hour()); });
  };
  BacktestSettings settings;
  settings.start = start;
  settings.series = {{"reserve", by_hour([](int hour) { return hour / 4 == 2 ? 3 : -1; })},
                     {"day_ahead", by_hour([](int hour) {
                        return hour == 4 ? 10 : hour == 18 ? 90 : 50;
                      })}};
  Site& site = settings.request.site;
  site.horizon.time_zone = histories::Berlin();
  site.storages = {
      {.capacity_mwh = 1, .charge_mw = 1, .discharge_mw = 1, .discharge_cost_per_mwh = 2}};
  site.market = {.auctions = {kReserve, kDayAhead}, .spot_limit_mw = 0};
  site.market.auctions[0].called_share = 0;
  return settings;
}

auto Earns(const char* name, double profit) {
  const auto near = testing::DoubleNear(profit, 1e-4);
  return testing::FieldsAre(name, near, near, near);
}

TEST(AuctionBacktest, SplitsWhatRegularDaysEarnThroughAChangeOfClock) {
  ASSERT_OK_AND_ASSIGN(const BacktestResult result,
                       Backtest(RegularAuctions(3, InBerlin(2024, 3, 30))));
  EXPECT_EQ(result.method, CalibrationMethod::kAuctionPrices);
  EXPECT_EQ(result.horizon.periods, 71);
  EXPECT_THAT(result.total.markets,
              testing::ElementsAre(Earns("reserve", 3 * 12), Earns("day_ahead", 3 * 80),
                                   Earns("wear", 3 * -2)));
  ASSERT_EQ(result.months.size(), 2);
  EXPECT_THAT(result.months[1].earnings.markets[0], Earns("reserve", 12));
  EXPECT_NEAR(result.total.predicted_profit / (3 * 90), 1, 0.02);
  EXPECT_THAT(result.warnings, testing::IsEmpty());
}

TEST(AuctionBacktest, PaysTheBidsAtThePricesThatCome) {
  BacktestSettings settings = RegularAuctions(1);
  settings.series[1].values.prices[14 * 24 + 18] = 30;
  settings.series[0].values.prices[14 * 24 + 9].reset();
  ASSERT_OK_AND_ASSIGN(const BacktestResult result, Backtest(settings));
  EXPECT_NEAR(result.total.profit, 30 - 10 - 2 + 12, 1e-4);
  EXPECT_NEAR(result.total.rule_of_thumb_profit, result.total.profit, 1e-4);
  EXPECT_NEAR(result.total.perfect_foresight_profit, (50 - 10 - 2) + (50 - 30 - 2) + 12, 1e-2);
  EXPECT_NEAR(result.dispatch[18].expected_price, 90, 1e-3);
  EXPECT_THAT(result.warnings, testing::ElementsAre(Warns("PRICE_GAPS", "\"reserve\"")));
}

TEST(AuctionBacktest, KeepsTheSitesOtherRules) {
  BacktestSettings settings = RegularAuctions(2);
  Site& site = settings.request.site;
  site.storages[0].max_cycles_per_day = 0.5;
  site.market.peak_charge_per_mw = 10;
  site.agent.net_production_mw.assign(48, 0);
  site.agent.net_production_mw[12] = 2;  // Sold at 50 with the storage or without.
  site.market.auctions[0].prices.assign(48, 0.0);
  settings.series.erase(settings.series.begin());
  ASSERT_OK_AND_ASSIGN(const BacktestResult result, Backtest(settings));
  EXPECT_THAT(result.total.markets,
              testing::ElementsAre(Earns("reserve", 0), Earns("day_ahead", 80), Earns("wear", -2),
                                   Earns("peak_charge", -5)));
}

// The rules of docs/auctions.md, written out for kBattery and kReserve.
void ExpectDelivered(const BacktestSettings& settings, const BacktestResult& result) {
  double level = kBattery.initial_mwh;
  double reserve_income = 0;
  for (int i = 0; i < result.dispatch.size(); ++i) {
    const BacktestResult::Period& done = result.dispatch[i];
    const double reserve_mw = done.deliveries[0].quantity_mw;
    const double bought_mwh = done.deliveries[1].quantity_mw;
    const double net_mwh = done.charge_mwh - done.discharge_mwh;
    EXPECT_GE(level, reserve_mw / 0.95 - 1e-4) << i;
    level += 0.95 * done.charge_mwh - (done.discharge_mwh + 0.05 * reserve_mw) / 0.95;
    EXPECT_NEAR(done.level_mwh, level, 1e-4) << i;
    EXPECT_GE(level, reserve_mw / 0.95 - 1e-4) << i;
    EXPECT_LE(level, 20 + 1e-4) << i;
    EXPECT_LE(reserve_mw - net_mwh, 10 + 1e-4) << i;
    EXPECT_LE(done.charge_mwh + done.discharge_mwh, 10 + 1e-4) << i;
    EXPECT_NEAR(net_mwh, bought_mwh + done.spot_trade_mwh, 1e-5) << i;
    if (settings.history.prices.empty()) {
      EXPECT_EQ(done.spot_trade_mwh, 0) << i;
    }
    const auto price = [&](int series) {
      return settings.series[series].values.prices[14 * 24 + i].value_or(NAN);
    };
    const double spot = done.price.value_or(NAN);
    reserve_income += reserve_mw * (price(0) + 0.05 * spot);
    EXPECT_NEAR(done.profit,
                reserve_mw * (price(0) + 0.05 * (spot - 2)) - bought_mwh * price(1) -
                    done.spot_trade_mwh * spot - 2 * done.discharge_mwh,
                1e-6)
        << i;
  }
  EXPECT_GT(reserve_income, 0);
  EXPECT_NEAR(result.total.markets[0].profit, reserve_income, 1e-6);
  EXPECT_LT(result.total.profit, result.total.perfect_foresight_profit);
  EXPECT_THAT(result.warnings, testing::IsEmpty());
}

TEST(AuctionBacktest, DeliversWhatItBidsAndKeepsItsBooks) {
  for (const Markets markets : {Markets::kAuctions, Markets::kAuctionsAndSpot}) {
    const BacktestSettings settings = Noisy(markets, InBerlin(2024, 2, 5), 6);
    ASSERT_OK_AND_ASSIGN(const BacktestResult result, Backtest(settings));
    ExpectDelivered(settings, result);
    EXPECT_GT(result.total.profit, result.total.rule_of_thumb_profit);
  }
}

TEST(AuctionBacktest, KeepsToLotsAndStillDelivers) {
  for (const Markets markets : {Markets::kAuctions, Markets::kAuctionsAndSpot}) {
    BacktestSettings settings = Noisy(markets, InBerlin(2024, 2, 5), 4);
    ASSERT_OK_AND_ASSIGN(const BacktestResult any_size, Backtest(settings));
    std::vector<Auction>& auctions = settings.request.site.market.auctions;
    auctions[0].lot_mw = 1;
    auctions[0].min_bid_mw = 2.5;
    auctions[1].lot_mw = 0.5;
    ASSERT_OK_AND_ASSIGN(const BacktestResult result, Backtest(settings));
    ExpectDelivered(settings, result);
    for (const BacktestResult::Period& done : result.dispatch) {
      const double reserve_mw = done.deliveries[0].quantity_mw;
      EXPECT_TRUE(reserve_mw == 0 || reserve_mw >= 3) << reserve_mw;
      EXPECT_EQ(std::fmod(reserve_mw, 1), 0);
      EXPECT_EQ(std::fmod(done.deliveries[1].quantity_mw, 0.5), 0);
    }
    EXPECT_GT(result.total.profit, 0.95 * any_size.total.profit);
  }
}

TEST(AuctionBacktest, SaysWhereBookingsCannotBeDelivered) {
  BacktestSettings settings = RegularAuctions(2);
  PlanSettings plan = PlanAt(settings, InBerlin(2024, 1, 15, 3));
  plan.state = {plan.at, {.levels_mwh = {0.25}, .auctions = {{"day_ahead", {0, 0, -1}}}}};
  ASSERT_OK_AND_ASSIGN(const PlanResult result, PlanNow(plan));
  EXPECT_THAT(result.warnings, testing::Contains(Warns("NOT_DELIVERABLE", "cannot deliver")));
}

TEST(AuctionBacktest, IsRefusedWithThePathOfTheBadField) {
  const auto refused = [](const std::string& path, auto spoil) {
    BacktestSettings settings = Noisy(Markets::kAuctions, InBerlin(2024, 2, 5), 1);
    spoil(settings);
    return Refused(Backtest(settings), path + ": ");
  };
  EXPECT_TRUE(refused("history.series", [](auto& s) { s.series.erase(s.series.begin()); }));
  EXPECT_TRUE(refused("history.series[2].name", [](auto& s) { s.series[2].driver = false; }));
  EXPECT_TRUE(refused("history.series[0].driver", [](auto& s) { s.series[0].driver = true; }));
  EXPECT_TRUE(refused("history.series[2].published_at",
                      [](auto& s) { s.series[2].published_at = absl::Hours(25); }));
  EXPECT_TRUE(refused("history.series[2].segments",
                      [](auto& s) { s.series[2].values.start += absl::Minutes(5); }));
  EXPECT_TRUE(
      refused("history.segments", [](auto& s) { s.request.site.market.spot_limit_mw.reset(); }));
  EXPECT_TRUE(refused("calibration.method", [](auto& s) { s.method = CalibrationMethod::kPaper; }));
  EXPECT_TRUE(refused("calibration.transform", [](auto& s) { s.transform = Transform::kAsinh; }));
  EXPECT_TRUE(refused("refit_interval", [](auto& s) { s.refit_interval = absl::Hours(1); }));
  EXPECT_TRUE(refused("request.market.auctions[1].lot_mw",
                      [](auto& s) { s.request.site.market.auctions[1].lot_mw = -1; }));
  EXPECT_TRUE(refused("start", [](auto& s) { s.start = InBerlin(2024, 1, 23); }));
}

absl::StatusOr<ValuationResult> ValueWeek(const BacktestSettings& settings, int nodes) {
  ValuationRequest request = settings.request;
  Horizon& horizon = request.site.horizon;
  STORVAL_ASSIGN_OR_RETURN(
      const HistoryFit fit,
      FitHistory(settings.history, settings.series, request.site.market,
                 {CalibrationMethod::kAutomatic, std::nullopt, horizon.time_zone}, false, {}));
  horizon.start = fit.model.history_end;
  horizon.periods = 7 * 24;
  request.discretization.nodes = nodes;
  STORVAL_ASSIGN_OR_RETURN(request.spot, ApplyDays(fit.model, horizon));
  return Value(request);
}

TEST(DayModel, ValuesRegularDaysAtWhatTheyEarn) {
  for (const int nodes : {0, 1}) {
    ASSERT_OK_AND_ASSIGN(const ValuationResult valued, ValueWeek(RegularAuctions(30), nodes));
    EXPECT_NEAR(valued.price.middle() / (7 * 90), 1, 0.002);
    EXPECT_EQ(std::ranges::count(valued.warning_codes, "FORECASTS_AS_KNOWN"), nodes);
  }
}

TEST(DayModel, ValuesAWeekNearWhatTheWeeksBeforeEarned) {
  for (const Markets markets : {Markets::kAuctions, Markets::kRealTime}) {
    BacktestSettings settings = Noisy(markets, InBerlin(2024, 1, 15), 56);
    settings.start = InBerlin(2024, 2, 12);
    settings.request.site.storages[0].initial_mwh = 0;
    ASSERT_OK_AND_ASSIGN(const BacktestResult traded, Backtest(settings));
    ASSERT_OK_AND_ASSIGN(const ValuationResult valued, ValueWeek(settings, 0));
    EXPECT_NEAR(4 * valued.price.middle() / traded.total.profit, 1, 0.15);
  }
}

// One period at 10 + 20 or 10 - 20, and then two in the next day, whose path is known by then.
TEST(ForecastDays, ShowsTheForecastAtTheGateAndHidesTheError) {
  Auction auction = {.name = "a", .gate_closure = absl::Minutes(30)};
  const auto path = [](double first, double second) {
    return ForecastDays::Path{{"a", {10, first, second}, {20, 500, -500}}};
  };
  const ValuationRequest request{
      .site = {.horizon = {InBerlin(2024, 1, 1, 23), absl::Hours(1), 3, histories::Berlin()},
               .storages = {{.capacity_mwh = 1,
                             .charge_mw = 1,
                             .discharge_mw = 1,
                             .availability = {0, 1, 1}}},
               .market = {.auctions = {auction}, .spot_limit_mw = 0}},
      .spot = ForecastDays{.paths = {path(20, 50), path(60, 20)}}};
  ASSERT_OK_AND_ASSIGN(const ValuationResult valued, Value(request));
  EXPECT_NEAR(valued.price.middle(), (30 + 0) / 2.0, 1e-6);
}

TEST(RealTime, IsTheDayAheadPricePlusItsScaledNodes) {
  ValuationRequest request{
      .site = {.horizon = {.periods = 2},
               .storages = {{.capacity_mwh = 1, .initial_mwh = 1, .discharge_mw = 1}}}};
  // The prices are 40 or 60, and then 30 or 110 with odds that depend on the first.
  RealTime market = {{50, 70}, {10, 40}, {{{-1, 1}, {{0.5, 0.5}, {0.9, 0.1}}}}, {0, 0}, {0.2, 0.8}};
  request.spot = market;
  EXPECT_NEAR(Value(request).value().price.middle(), 0.2 * 70 + 0.8 * 60, 1e-6);
  market.regime_by_period[1] = 1;
  request.spot = market;
  EXPECT_TRUE(Refused(Value(request), "market.spot.real_time.regime_by_period[1]: "));
}

}  // namespace
}  // namespace storval::markets
