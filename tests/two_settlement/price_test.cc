#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <atomic>
#include <cmath>

#include "core/level_dp/level_dp.h"
#include "core/storage/auctions.h"
#include "core/storage/site_state.h"
#include "core/storage_sddp/storage_sddp.h"
#include "tests/two_settlement/cases.h"

namespace storval::two_settlement_test {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::StartsWith;

// A lossless 1 MW, 1 MWh storage, with a spot fee of 5, and one block that closes at time 0.
Case TwoHours(const std::vector<double>& spot, Auction auction) {
  auction.name = "energy";
  auction.block_periods = 2;
  Case test = {
      .site = {.horizon = {.start = absl::UnixEpoch(), .periods = 2},
               .storages = {{.capacity_mwh = 1, .charge_mw = 1, .discharge_mw = 1}},
               .market = {
                   .buy_fee_per_mwh = 5, .sell_fee_per_mwh = 5, .auctions = {std::move(auction)}}}};
  for (const double price : spot) {
    test.chain.periods.push_back({.prices = {price}});
    test.chain.transitions.push_back(std::make_shared<const Transitions>());
  }
  return test;
}

void ExpectPrice(const Case& test, double price) {
  const absl::StatusOr<Pricing> pricing = test.Price({.relative_gap = 1e-9});
  ASSERT_TRUE(pricing.ok()) << pricing.status();
  EXPECT_NEAR(pricing->price.lower, price, 1e-6);
  EXPECT_NEAR(pricing->price.upper, price, 1e-6);
  EXPECT_EQ(pricing->seller_price->lower, pricing->price.lower);
}

TEST(Price, TheAuctionSavesTheSpotFeeAndChargesItsOwn) {
  ExpectPrice(TwoHours({10, 50}, {.prices = {10, 50}, .fee_per_mwh = 1}), 38);
}

TEST(Price, IsSplitByMarket) {
  // It buys at 10 + 6 in the auction, and sells at 70 - 5 on the spot market.
  Case test =
      TwoHours({30, 70}, {.limit_mw = 1, .backed = false, .prices = {10, 70}, .fee_per_mwh = 6});
  test.site.storages[0].discharge_cost_per_mwh = 3;
  const std::vector<MarketProfit> markets = test.Price({})->markets;
  ASSERT_EQ(markets.size(), 5);
  EXPECT_EQ(markets[0].name, "energy");
  EXPECT_NEAR(markets[0].profit, -16, 1e-6);
  EXPECT_NEAR(markets[1 + kSpotIncome].profit, 65, 1e-6);
  EXPECT_NEAR(markets[1 + kWearIncome].profit, -3, 1e-6);
}

TEST(Price, ABackedAuctionSellsOnlyWhatItBuys) {
  // Selling in both hours and buying back would earn 2 * (90 - 35).
  ExpectPrice(TwoHours({30, 30}, {.prices = {80, 90}}), 10);
}

TEST(Price, WhatTheAgentWouldBetAnywayIsNoPartOfThePrice) {
  // It sells in both hours with or without the storage, which buys at 35 in place of 55.
  ExpectPrice(TwoHours({30, 50}, {.limit_mw = 1, .backed = false, .prices = {80, 90}}), 20);
}

TEST(Price, WithoutFeesOrAversionTheAuctionAddsNothing) {
  Case test = BatteryDays(4, 5);
  test.site.market.buy_fee_per_mwh = test.site.market.sell_fee_per_mwh = 0;
  const Bracket with = test.Price({})->price;
  test.site.market.day_ahead.reset();
  const Bracket without =
      PriceWithLevelDp(test.SharedSite(), test.SharedChain(), {.relative_gap = 1e-6}, {}, {})
          ->price;
  EXPECT_LE(with.lower, without.upper + 1e-6);
  EXPECT_GE(with.upper, without.lower - 1e-6);
  EXPECT_LE(with.width(), 1e-3 * with.lower);
}

TEST(Price, DaysOfHoursCloseAroundSddpsBracket) {
  for (const double aversion : {0.0, 1e-4}) {
    Case test = BatteryDays(3, 3);
    test.site.agent.utility = ExponentialUtility{aversion};
    const Pricing ours = *test.Price({});
    EXPECT_EQ(ours.report.stop_reason, StopReason::kGapReached);
    EXPECT_EQ(ours.report.bound_kind, BoundKind::kProven);
    const Bracket sddp = PriceWithSddp(test.SharedSite(), test.SharedChain(),
                                       {.relative_gap = 1e-4, .max_iterations = 300}, {}, {})
                             ->price;
    EXPECT_LE(ours.price.lower, sddp.upper);
    EXPECT_GE(ours.price.upper, sddp.lower);
    EXPECT_LE(sddp.width(), 5e-3 * sddp.lower);
  }
}

TEST(Price, AVastAversionJudgesByTheWorstPath) {
  Case test = BatteryDays(2, 5);
  test.site.agent.utility = ExponentialUtility{1e6};
  const Bracket price = test.Price({.max_iterations = 2})->price;
  test.site.agent.utility = ExponentialUtility{0};
  EXPECT_TRUE(std::isfinite(price.width()));
  EXPECT_LT(price.lower, test.Price({})->price.lower);
  EXPECT_GE(price.upper, 0);
}

TEST(Run, DoesNotDependOnTheThreads) {
  const Case test = BatteryDays(4, 5);
  const Pricing one = *test.Price({.relative_gap = 0.005});
  const Pricing four = *test.Price({.relative_gap = 0.005}, {.threads = 4});
  EXPECT_EQ(one.price.lower, four.price.lower);
  EXPECT_EQ(one.price.upper, four.price.upper);
  ByteWriter first, second;
  one.controller->Write(first);
  four.controller->Write(second);
  EXPECT_EQ(first.bytes(), second.bytes());
}

TEST(Run, StopsAtEachLimitWithABracket) {
  const Case test = BatteryDays(3, 3);
  const SolverOptions exact = {.relative_gap = 0};
  const Pricing finest = *test.Price(exact);
  EXPECT_EQ(finest.report.stop_reason, StopReason::kPrecisionLimit);
  const auto expect_stop = [&](const SolverOptions& solver, RunContext context, StopReason reason) {
    int reports = 0;
    context.on_progress = [&](const Progress&) { ++reports; };
    const Pricing pricing = *test.Price(solver, context);
    EXPECT_EQ(pricing.report.stop_reason, reason);
    EXPECT_EQ(pricing.report.iterations, 1);
    EXPECT_EQ(reports, 1);
    EXPECT_LT(pricing.price.lower, finest.price.lower);
    EXPECT_GT(pricing.price.upper, finest.price.upper);
    EXPECT_NE(pricing.controller, nullptr);
  };
  expect_stop({.relative_gap = 0, .max_iterations = 1}, {}, StopReason::kIterationLimit);
  expect_stop(exact, {.memory = [](double) { return false; }}, StopReason::kMemoryLimit);
  absl::Time now = absl::UnixEpoch();
  expect_stop({.relative_gap = 0, .time_limit = absl::Seconds(1)},
              {.clock = [&] { return now += absl::Seconds(1); }}, StopReason::kTimeLimit);
}

TEST(Run, IsInterrupted) {
  std::atomic<int> polls = 0;
  const auto interruption = [&] {
    return ++polls < 50 ? absl::OkStatus() : absl::CancelledError();
  };
  EXPECT_TRUE(absl::IsCancelled(
      BatteryDays(3, 3).Price({}, {.interruption = interruption, .threads = 2}).status()));
}

TEST(Scope, NamesWhatItDoesNotTake) {
  const auto expect_refusal = [](const char* what, auto change) {
    Case test = BatteryDays(4, 2);
    change(test);
    EXPECT_THAT(std::string(test.Price({}).status().message()),
                AllOf(StartsWith("solver.engine"), HasSubstr(what)));
  };
  expect_refusal("a cycle limit", [](Case& test) { test.site.storages[0].max_cycles_per_day = 1; });
  expect_refusal("more than one storage",
                 [](Case& test) { test.site.agent.existing_storages = test.site.storages; });
  expect_refusal("production", [](Case& test) { test.site.agent.net_production_mw.assign(96, 1); });
  expect_refusal("production", [](Case& test) {
    test.chain.periods[9].net_production_mw = {1, 1};
  });
  expect_refusal("inflow", [](Case& test) { test.site.storages[0].inflow_mw.assign(96, 1); });
  expect_refusal("spot_limit_mw", [](Case& test) { test.site.market.spot_limit_mw = 5; });
  expect_refusal("no auction", [](Case& test) { test.site.market.day_ahead.reset(); });
  expect_refusal("previous block",
                 [](Case& test) { test.site.market.day_ahead->gate_closure = absl::Hours(30); });
  expect_refusal("reserves", [](Case& test) {
    test.site.market.auctions = {{.name = "up", .product = Product::kReserveUp}};
  });
  expect_refusal("more than one auction",
                 [](Case& test) { test.site.market.auctions = {{.name = "intraday"}}; });
}

TEST(Scope, LeavesToSddpWhatThatDoesBetter) {
  const auto suits = [](int days, auto change) {
    Case test = BatteryDays(days, 2);
    change(test.site);
    return TwoSettlementSuits(test.site, {.most_nodes = 2});
  };
  EXPECT_TRUE(suits(4, [](Site&) {}));
  EXPECT_FALSE(suits(3, [](Site&) {}));
  EXPECT_FALSE(suits(4, [](Site& site) { site.storages[0].capacity_mwh = 130; }));
  EXPECT_FALSE(suits(4, [](Site& site) { site.market.day_ahead->gate_closure = {}; }));
  EXPECT_FALSE(
      suits(4, [](Site& site) { site.market.buy_fee_per_mwh = site.market.sell_fee_per_mwh = 0; }));
}

class Decisions : public ::testing::Test {
 protected:
  Dispatch Decide(const PeriodMarket& market, double level_mwh) {
    SiteState state = InitialStateOf(test_.site);
    state.levels_mwh[0] = level_mwh;
    state.committed_mw = {-4};
    state.committed_prices = {60};
    Dispatch dispatch;
    status_ = pricing_.controller->NewDispatcher()->Step(market, state, dispatch);
    return dispatch;
  }

  Case test_ = BatteryDays(3, 3);
  Pricing pricing_ = *test_.Price({.relative_gap = 0.01});
  absl::Status status_;
};

TEST_F(Decisions, FollowThePriceThatIsSeen) {
  PeriodMarket market = {.period = 30, .price = 1000, .nodes = {{1, 0.3}, {2, 0.7}}};
  const Dispatch dear = Decide(market, 15);
  EXPECT_DOUBLE_EQ(dear.spot_trade_mwh, -6);
  EXPECT_DOUBLE_EQ(dear.cash_flow, 4 * 60 + 6 * 998 - 10 * 2);
  market.price = -5;
  market.net_production_mw = 3;
  EXPECT_DOUBLE_EQ(Decide(market, 5).spot_trade_mwh, 10 + 4 - 3);
}

TEST_F(Decisions, CommitTomorrowAtTheGateAlone) {
  EXPECT_TRUE(Decide(test_.MarketAt(35, 1), 10).commitments.empty());
  const Dispatch dispatch = Decide(test_.MarketAt(36, 1), 10);
  ASSERT_EQ(dispatch.commitments.size(), 24);
  EXPECT_EQ(dispatch.commitments[0].period, 49);
}

TEST_F(Decisions, ALevelOutOfReachIsRefusedAndCanBeMoved) {
  const PeriodMarket market = test_.MarketAt(30, 1);
  Decide(market, 40);
  EXPECT_TRUE(absl::IsFailedPrecondition(status_));
  SiteState state = {.levels_mwh = {40}};
  pricing_.controller->NewDispatcher()->MoveToNearestFeasible(market, state);
  EXPECT_DOUBLE_EQ(state.levels_mwh[0], 20 + 10 / 0.95);
  EXPECT_DOUBLE_EQ(Decide(market, state.levels_mwh[0]).storages[0].discharge_mwh, 10);
}

}  // namespace
}  // namespace storval::two_settlement_test
