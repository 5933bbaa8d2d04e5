#include "tests/backtest/markets.h"
#include "tests/support/status_matchers.h"

namespace storval::markets {
namespace {

using testing::Contains;

// With the first day's gates closed and nothing won, as a first plan finds them.
BacktestSettings Unbooked(Markets markets, absl::Time start, int days) {
  BacktestSettings settings = Noisy(markets, start, days);
  for (Auction& auction : settings.request.site.market.auctions) auction.committed_mw.resize(24);
  return settings;
}

void ExpectPlansFollow(const BacktestSettings& settings) {
  ASSERT_OK_AND_ASSIGN(const BacktestResult traded, Backtest(settings));
  PlanSettings plan = PlanAt(settings, traded.horizon.start);
  plan.end = traded.horizon.StartOf(traded.horizon.periods + 1);
  double profit = 0;
  for (const BacktestResult::Period& done : traded.dispatch) {
    ASSERT_OK_AND_ASSIGN(const PlanResult step, PlanNow(plan));
    double level_mwh = 0;
    for (const Dispatch::StorageAction& action : step.dispatch.storages)
      level_mwh += action.level_mwh;
    ASSERT_EQ(level_mwh, done.level_mwh) << plan.at;
    ASSERT_THAT(step.warnings, testing::IsEmpty());
    profit += step.dispatch.cash_flow;
    plan.at = step.next_state.time;
    plan.state = Given(settings.request.site, step.next_state);
  }
  EXPECT_NE(profit, 0);
  EXPECT_THAT(traded.warnings, testing::IsEmpty());
  EXPECT_LE(traded.total.profit, traded.total.perfect_foresight_profit * (1 + 1e-3));
  EXPECT_EQ(profit, traded.total.profit);
}

// Two days under a random choice of the site's and the auctions' rules.
BacktestSettings RandomSite(int seed) {
  std::mt19937 random(seed);
  const auto sometimes = [&] { return random() % 4 == 0; };
  BacktestSettings settings = Noisy(random() % 2 ? Markets::kAuctions : Markets::kAuctionsAndSpot,
                                    InBerlin(2024, 10, 26), 2);
  Site& site = settings.request.site;
  constexpr int kPeriods = 49;
  Storage& storage = site.storages[0];
  if (sometimes()) storage.max_cycles_per_day = 0.8;
  if (sometimes()) storage.min_mwh = 3;
  if (sometimes()) storage.self_discharge_per_day = 0.05;
  if (sometimes()) storage.final_min_mwh = 9;
  if (sometimes()) storage.capacity_mwh = 150;
  if (sometimes()) storage.inflow_mw.assign(kPeriods, 0.5);
  if (sometimes()) storage.max_spill_mw = 1;
  if (sometimes()) {
    storage.availability.assign(kPeriods, 1);
    storage.availability[37] = 0.3;
  }
  if (sometimes()) site.storages.push_back({.capacity_mwh = 6, .charge_mw = 2, .discharge_mw = 3});
  MarketTerms& market = site.market;
  if (sometimes()) market.import_limit_mw = 7;
  if (sometimes()) market.export_limit_mw = 8;
  if (sometimes()) market.peak_charge_per_mw = 400;
  if (sometimes()) market.annual_interest_rate = 0.05;
  if (!market.spot_limit_mw && sometimes()) market.spot_limit_mw = 2;
  if (market.spot_limit_mw != 0 && sometimes()) market.buy_fee_per_mwh = 3;
  if (sometimes()) {
    Auction intraday = kDayAhead;
    intraday.name = "intraday";
    intraday.block_periods = 6;
    intraday.results_delay = absl::Minutes(15);
    intraday.gate_closure = absl::Minutes(30);
    market.auctions.push_back(intraday);
    settings.series.push_back({"intraday", settings.series[1].values});
    auto& prices = settings.series.back().values.prices;
    std::rotate(prices.begin(), prices.begin() + 1, prices.end());
  }
  if (sometimes()) market.auctions[0].product = Product::kReserveSymmetric;
  if (sometimes()) market.auctions[0].product = Product::kReserveDown;
  if (sometimes()) market.auctions[0].lot_mw = 1;
  if (sometimes()) market.auctions[0].limit_mw = 4;
  if (sometimes()) market.auctions[1].fee_per_mwh = 0.5;
  if (sometimes()) market.auctions[1].lot_mw = 0.1;
  if (sometimes()) market.auctions[1].day_start = absl::Hours(23);
  for (Auction& auction : market.auctions)
    auction.committed_mw.resize(auction.block_periods ? 1 : 23);
  return settings;
}

TEST(Plan, FollowsTheBacktestAndDeliversOnRandomSites) {
  for (int seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    ExpectPlansFollow(RandomSite(seed));
  }
}

TEST(Plan, EarnsTheBacktestsProfitOverAFortnightWithAChangeOfClock) {
  ExpectPlansFollow(Unbooked(Markets::kAuctions, InBerlin(2024, 10, 20), 14));
}

TEST(Plan, EarnsTheBacktestsProfitInEveryKindOfMarket) {
  for (const Markets markets : {Markets::kAuctionsAndSpot, Markets::kRealTime, Markets::kSpot}) {
    BacktestSettings settings = Unbooked(markets, InBerlin(2024, 3, 30), 3);
    settings.replan_interval = absl::Hours(5);
    ExpectPlansFollow(settings);
  }
}

// What is decided up to `now`: the flows until then, and the bids whose gates have closed by then.
std::vector<double> DecidedBy(const BacktestSettings& settings, absl::Time now) {
  const BacktestResult result = Backtest(settings).value();
  std::vector<double> decided = {result.months[0].earnings.predicted_profit};
  for (int i = 0; i < result.dispatch.size(); ++i) {
    const BacktestResult::Period& done = result.dispatch[i];
    if (result.horizon.StartOf(i + 1) <= now) decided.push_back(done.level_mwh);
    const absl::Time midnight = result.horizon.StartOf(i / 24 * 24 + 1);
    for (int k = 0; k < done.deliveries.size(); ++k) {
      if (midnight - settings.request.site.market.auctions[k].gate_closure <= now + absl::Hours(1))
        decided.push_back(done.deliveries[k].quantity_mw);
    }
  }
  return decided;
}

// When a value is published, by the rules of docs/backtests.md, in a week without a change of
// clock.
absl::Time KnownAt(const std::string& name, absl::Time start) {
  if (name.empty()) return start;
  const int hour = name == "day_ahead" ? 13 : name == "ahead" ? 14 : 10;
  const absl::CivilDay day = absl::ToCivilDay(start, histories::Berlin()) - 1;
  return InBerlin(day.year(), day.month(), day.day(), hour);
}

// Changes the values of one series that are published after `now`.
BacktestSettings WithOtherFuture(BacktestSettings settings, const std::string& name,
                                 absl::Time now) {
  PriceSeries& series = name.empty()
                            ? settings.history
                            : std::ranges::find(settings.series, name, &NamedSeries::name)->values;
  for (int i = 0; i < series.prices.size(); ++i) {
    if (KnownAt(name, series.view().StartOf(i)) > now)
      series.prices[i] = series.prices[i].value_or(0) * (i % 7 - 2);
  }
  return settings;
}

TEST(Backtest, UsesNoSeriesBeforeItIsKnown) {
  const std::vector<std::pair<Markets, std::string>> kinds = {
      {Markets::kAuctions, "wind"},
      {Markets::kAuctions, "reserve"},
      {Markets::kAuctions, "day_ahead"},
      {Markets::kAuctionsAndSpot, ""},
      {Markets::kAuctionsAndSpot, "day_ahead"},
      {Markets::kRealTime, "ahead"},
      {Markets::kRealTime, ""}};
  for (const auto& [markets, name] : kinds) {
    SCOPED_TRACE(name);
    const BacktestSettings real = Noisy(markets, InBerlin(2024, 2, 5), 3);
    // The last moment before a publication, and a moment by which it must have told.
    const absl::Time published = KnownAt(name, InBerlin(2024, 2, name.empty() ? 5 : 6, 12));
    const absl::Time now = published - absl::Hours(1);
    const BacktestSettings other = WithOtherFuture(real, name, now);
    EXPECT_EQ(DecidedBy(other, now), DecidedBy(real, now));
    EXPECT_NE(DecidedBy(other, now + absl::Hours(36)), DecidedBy(real, now + absl::Hours(36)));
  }
}

TEST(Backtest, BidsForItsFirstDayOnWhatWasKnownAtTheGates) {
  const BacktestSettings real = Noisy(Markets::kAuctions, InBerlin(2024, 2, 5), 1);
  const BacktestSettings other = WithOtherFuture(real, "day_ahead", InBerlin(2024, 2, 4, 12));
  ASSERT_OK_AND_ASSIGN(const BacktestResult one, Backtest(real));
  ASSERT_OK_AND_ASSIGN(const BacktestResult two, Backtest(other));
  EXPECT_NE(one.total.profit, two.total.profit);
  EXPECT_EQ(one.total.predicted_profit, two.total.predicted_profit);
  for (int i = 0; i < 24; ++i)
    EXPECT_EQ(one.dispatch[i].deliveries[1].quantity_mw, two.dispatch[i].deliveries[1].quantity_mw);
}

std::vector<double> Quantities(const PlanResult& plan) {
  std::vector<double> quantities;
  for (const AuctionTrader::Offer& offer : plan.bids) quantities.push_back(offer.bid.quantity_mw);
  return quantities;
}

TEST(Plan, BidsForEachAuctionsNextOpenBlock) {
  const BacktestSettings settings = Noisy(Markets::kAuctions, InBerlin(2024, 2, 5), 3);
  const absl::Time at = InBerlin(2024, 2, 5, 8) + absl::Minutes(40);
  ASSERT_OK_AND_ASSIGN(const PlanResult plan, PlanNow(PlanAt(settings, at)));
  ASSERT_EQ(plan.bids.size(), 6 + 24);
  for (const auto& [bid, gate, due] : plan.bids) {
    EXPECT_EQ(plan.horizon.DayOf(bid.period), absl::CivilDay(2024, 2, 6));
    EXPECT_EQ(gate, InBerlin(2024, 2, 5, bid.auction == 0 ? 9 : 12));
    EXPECT_EQ(due, bid.auction == 0);
    EXPECT_EQ(bid.opportunity_cost.has_value(), bid.auction == 0);
    if (!bid.opportunity_cost) continue;
    EXPECT_TRUE(bid.quantity_mw > 0 ? *bid.opportunity_cost <= bid.price + 1e-6
                                    : *bid.opportunity_cost >= bid.price - 1e-6);
  }
  for (const char* name : {"wind", "reserve", "day_ahead"}) {
    EXPECT_EQ(Quantities(PlanNow(PlanAt(WithOtherFuture(settings, name, at), at)).value()),
              Quantities(plan));
  }
  // At its very gate an auction is open to one who has not bid, and after that it is not.
  const auto first_day = [&](absl::Time time) {
    const PlanResult later = PlanNow(PlanAt(settings, time)).value();
    return later.horizon.DayOf(later.bids[0].bid.period).day();
  };
  EXPECT_EQ(first_day(InBerlin(2024, 2, 5, 9)), 6);
  EXPECT_EQ(first_day(InBerlin(2024, 2, 5, 9) + absl::Seconds(1)), 7);
}

TEST(Plan, HoldsTheLastBidsOnceTheirGatesHaveClosed) {
  const BacktestSettings settings = Noisy(Markets::kAuctions, InBerlin(2024, 2, 5), 4);
  ASSERT_OK_AND_ASSIGN(const PlanResult first, PlanNow(PlanAt(settings, InBerlin(2024, 2, 5, 7))));
  PlanSettings next = PlanAt(settings, InBerlin(2024, 2, 6, 7));
  next.state = Given(settings.request.site, first.next_state);
  ASSERT_OK_AND_ASSIGN(const PlanResult second, PlanNow(next));
  EXPECT_EQ(second.dispatch.deliveries[0].quantity_mw, first.bids[1].bid.quantity_mw);
  EXPECT_EQ(second.dispatch.deliveries[1].quantity_mw, first.bids[6 + 7].bid.quantity_mw);
  EXPECT_THAT(second.warnings, testing::IsEmpty());
  next.at = InBerlin(2024, 2, 7, 7);
  EXPECT_THAT(PlanNow(next).value().warnings, Contains(Warns("GATE_MISSED", "2024-02-06 09:00")));
  next.at = InBerlin(2024, 2, 5, 7);
  EXPECT_TRUE(Refused(PlanNow(next), "state.time: "));
}

TEST(Plan, GoesOnWhenTheHistoryNoLongerReachesItsFirstPlan) {
  const BacktestSettings settings = Noisy(Markets::kAuctions, InBerlin(2024, 2, 5), 3);
  PlanSettings plan = PlanAt(settings, InBerlin(2024, 2, 5, 11));
  ASSERT_OK_AND_ASSIGN(const PlanResult fresh, PlanNow(plan));
  plan.state = {plan.at, {.levels_mwh = {10}}, InBerlin(2023, 3, 1, 5)};
  ASSERT_OK_AND_ASSIGN(const PlanResult later, PlanNow(plan));
  EXPECT_THAT(Quantities(later), testing::Pointwise(testing::DoubleNear(1e-6), Quantities(fresh)));
}

TEST(Plan, BidsAroundAContractForAYear) {
  const BacktestSettings settings = Noisy(Markets::kAuctions, InBerlin(2024, 2, 5), 3);
  PlanSettings plan = PlanAt(settings, InBerlin(2024, 2, 5, 11));
  plan.request.site.market.auctions[0].committed_mw.assign(size_t{365} * 24, 4);
  ASSERT_OK_AND_ASSIGN(const PlanResult result, PlanNow(plan));
  ASSERT_EQ(result.bids.size(), 24);
  EXPECT_NEAR(std::ranges::min(Quantities(result)), -(10 - 4), 1e-6);
}

TEST(Plan, TakesAMeasuredLevelOutsideItsBounds) {
  const BacktestSettings settings = Noisy(Markets::kAuctionsAndSpot, InBerlin(2024, 2, 5), 3);
  PlanSettings plan = PlanAt(settings, InBerlin(2024, 2, 5, 7));
  plan.state = {plan.at, {.levels_mwh = {20.5}}};
  ASSERT_OK_AND_ASSIGN(const PlanResult result, PlanNow(plan));
  EXPECT_THAT(result.warnings, Contains(Warns("LEVEL_OUT_OF_BOUNDS", "20.5")));
  EXPECT_GE(result.dispatch.storages[0].discharge_mwh, 0.5 * 0.95 - 1e-3);
  plan.state = {plan.at, {.levels_mwh = {200}}};
  EXPECT_TRUE(Refused(PlanNow(plan), "state.site.levels_mwh[0]: "));
  plan.state = {plan.at, {.levels_mwh = {10}, .auctions = {{"fcr", {}}}}};
  EXPECT_TRUE(Refused(PlanNow(plan), "state.site.auctions[0].auction: "));
}

TEST(Plan, NamesDataThatIsLateMissingOrStale) {
  const BacktestSettings settings = Noisy(Markets::kAuctionsAndSpot, InBerlin(2024, 2, 5), 3);
  PlanSettings plan = PlanAt(settings, InBerlin(2024, 2, 5, 11));
  plan.series[2].values.prices.resize(15 * 24);
  plan.history.prices.resize(14 * 24 + 10);
  plan.series[1].values.prices[13 * 24 + 5].reset();
  ASSERT_OK_AND_ASSIGN(const PlanResult late, PlanNow(plan));
  EXPECT_EQ(late.bids.size(), 6 + 24);
  EXPECT_THAT(
      late.warnings,
      testing::UnorderedElementsAre(
          Warns("LATE_DATA",
                "\"wind\" from 2024-02-06 00:00 on, which was due at 2024-02-05 10:00"),
          Warns("LATE_DATA", "the spot price from 2024-02-05 10:00"),
          Warns("PRICE_GAPS", "\"day_ahead\" lacks 1 values, the first at 2024-02-04 05:00")));
  plan.series[0].values.prices.resize(5 * 24);
  EXPECT_TRUE(Fails(PlanNow(plan), absl::StatusCode::kInvalidArgument,
                    "\"reserve\" has no value from 2024-01-27 00:00"));
}

}  // namespace
}  // namespace storval::markets
