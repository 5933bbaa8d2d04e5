#include "benchmarks/support/german_markets.h"
#include "core/blocks/stages.h"
#include "core/simulation/simulation.h"
#include "core/valuation/value.h"
#include "tests/support/status_matchers.h"

namespace storval {
namespace {

double SumOfMarkets(const ValuationResult& result) {
  double sum = 0;
  for (const MarketProfit& market : result.markets) sum += market.profit;
  return sum;
}

// One MW of a reserve for four hours, worked by hand.
TEST(Blocks, AReserveIsLimitedByWhatCanBeSustained) {
  ValuationRequest request{
      .site =
          {.horizon = {.periods = 4},
           .storages = {{.capacity_mwh = 10, .initial_mwh = 3, .charge_mw = 5, .discharge_mw = 5}},
           .market = {.auctions = {{.name = "up",
                                    .product = Product::kReserveUp,
                                    .product_length = absl::Hours(4),
                                    .prices = {7, 7, 7, 7},
                                    .sustain = absl::Hours(2),
                                    .called_share = 0.25}},
                      .spot_limit_mw = 0}},
      .spot = KnownPrices{{20, 20, 20, 20}}};
  // Calls take 1 MWh for each MW, and 2 MWh must be left: 1 MW, which earns 4 (7 + 0.25 20).
  for (const Engine engine : {Engine::kBlocks, Engine::kSddp}) {
    request.solver = {.engine = engine, .relative_gap = 1e-9};
    ASSERT_OK_AND_ASSIGN(const ValuationResult result, Value(request));
    EXPECT_NEAR(result.price.middle(), 48, 1e-6);
    ASSERT_EQ(result.markets.size(), 1);
    EXPECT_NEAR(result.markets[0].profit, 48, 1e-6);
  }
}

TEST(Blocks, WithoutAuctionsItAgreesWithLevelDp) {
  ValuationRequest request = cases::GermanyKnown(500);
  request.site.market = {.buy_fee_per_mwh = 2};
  request.solver.relative_gap = 1e-8;
  ASSERT_OK_AND_ASSIGN(const ValuationResult exact, Value(request));
  request.solver.engine = Engine::kBlocks;
  ASSERT_OK_AND_ASSIGN(const ValuationResult blocks, Value(request));
  EXPECT_EQ(exact.solver.engine, Engine::kLevelDp);
  EXPECT_NEAR(blocks.price.middle(), exact.price.middle(), 1e-7 * exact.price.middle());
}

TEST(Blocks, KnownPricesAreEarnedAndSplit) {
  ValuationRequest request = cases::GermanyKnown(24 * 20);
  request.site.storages[0].max_cycles_per_day = 1;
  ASSERT_OK_AND_ASSIGN(const ValuationResult result, Value(request, {.policy = true}));
  EXPECT_EQ(result.solver.engine, Engine::kBlocks);
  EXPECT_NEAR(SumOfMarkets(result), result.price.lower, 1e-8 * result.price.lower);
  ASSERT_OK_AND_ASSIGN(const auto restored, Policy::Restore(request, result.policy->Serialize()));
  ASSERT_OK_AND_ASSIGN(const Simulation simulation,
                       SimulatePolicy(*restored, {.paths = {.path_count = 1}}));
  EXPECT_LE(simulation.outcomes[0], result.price.upper * (1 + 1e-9));
  EXPECT_GE(simulation.outcomes[0], result.price.upper * (1 - request.solver.relative_gap));
}

TEST(Blocks, ASlotMayReachOutOfItsStage) {
  ValuationRequest request = cases::GermanyKnown(24 * 11);
  std::vector<Auction>& auctions = request.site.market.auctions;
  for (int i = 0; i < 3; ++i) auctions[i].day_start = absl::Hours(23);
  request.solver.relative_gap = 1e-7;
  ASSERT_OK_AND_ASSIGN(const ValuationResult staged, Value(request, {.policy = true}));
  ASSERT_OK_AND_ASSIGN(const Simulation simulation,
                       SimulatePolicy(*staged.policy, {.paths = {.path_count = 1}}));
  EXPECT_NEAR(simulation.outcomes[0], staged.price.lower, 1e-3 * staged.price.lower);
  // A backed block is never cut, so an auction for a sliver makes the whole horizon one LP.
  auctions.push_back({.name = "early",
                      .block_periods = request.site.horizon.periods,
                      .gate_closure = absl::Hours(48),
                      .limit_mw = 1e-9,
                      .prices = auctions[3].prices});
  ASSERT_OK_AND_ASSIGN(const ValuationResult other, Value(request));
  EXPECT_EQ(StagesOf(Auctions(request.site), true).size(), 1);
  EXPECT_EQ(StagesOf(staged.policy->auctions(), true).size(), 3);
  EXPECT_NEAR(other.price.middle(), staged.price.middle(), 1e-6 * staged.price.middle());
}

TEST(Blocks, ADayOf25HoursCarriesNoSlot) {
  ValuationRequest request = cases::GermanyKnown(49, 4);
  Horizon& horizon = request.site.horizon;
  ASSERT_TRUE(absl::LoadTimeZone("Europe/Berlin", &horizon.time_zone));
  horizon.start = absl::FromCivil(absl::CivilDay(2025, 10, 26), horizon.time_zone);
  const std::vector<Stage> stages = StagesOf(Auctions(request.site), true);
  ASSERT_EQ(stages.size(), 2);
  EXPECT_EQ(stages[0].periods.last, 100);
}

TEST(Blocks, AChainIsProvenAndItsPolicyEarnsThePrice) {
  const ValuationRequest request = cases::GermanyOnChain(24 * 5, 4);
  ASSERT_OK_AND_ASSIGN(const ValuationResult result, Value(request, {.policy = true}));
  EXPECT_EQ(result.solver.engine, Engine::kBlocks);
  EXPECT_EQ(result.report.bound_kind, BoundKind::kProven);
  EXPECT_EQ(result.report.stop_reason, StopReason::kGapReached);
  EXPECT_NEAR(SumOfMarkets(result), result.price.middle(), 1e-3 * result.price.middle());
  ASSERT_OK_AND_ASSIGN(const Simulation simulation,
                       SimulatePolicy(*result.policy, {.paths = {.path_count = 400}}));
  const WealthSummary& wealth = simulation.terminal_wealth;
  EXPECT_NEAR(wealth.mean, result.price.middle(), 4 * wealth.standard_error);

  ASSERT_OK_AND_ASSIGN(const ValuationResult on_two, Value(request, {}, {.threads = 2}));
  EXPECT_EQ(on_two.price.lower, result.price.lower);
  EXPECT_EQ(on_two.price.upper, result.price.upper);
}

TEST(Blocks, RefusesByNameWhatItCannotServe) {
  ValuationRequest request = cases::GermanyOnChain(48, 2);
  request.solver.engine = Engine::kBlocks;
  request.site.agent.utility = ExponentialUtility{1e-4};
  EXPECT_TRUE(
      Refused(Value(request), "solver.engine: is BLOCKS, which cannot serve risk aversion"));
  request.site.market.spot_limit_mw.reset();
  EXPECT_TRUE(Refused(Value(request), "a spot trade at random prices"));
}

TEST(Blocks, ADamagedPolicyIsRefused) {
  const ValuationRequest request = cases::GermanyOnChain(48, 2);
  ASSERT_OK_AND_ASSIGN(const ValuationResult result, Value(request, {.policy = true}));
  std::string bytes = result.policy->Serialize();
  EXPECT_TRUE(Fails(Policy::Restore(request, bytes.substr(0, bytes.size() - 9)),
                    absl::StatusCode::kDataLoss, "damaged"));
  bytes.replace(bytes.find("auction:fcr"), 11, "auction:xyz");
  EXPECT_TRUE(Fails(Policy::Restore(request, bytes), absl::StatusCode::kDataLoss, "damaged"));
}

// The commitments of an untrained policy are wild, and must be delivered all the same.
TEST(Lookahead, AnUntrainedPolicyDelivers) {
  ValuationRequest request = cases::GermanyOnChain(36, 2);
  request.site.market.spot_limit_mw = 2;
  request.solver = {.engine = Engine::kSddp, .max_iterations = 1};
  ASSERT_OK_AND_ASSIGN(const ValuationResult result,
                       Value(request, {.policy = true, .intrinsic_value = false}));
  ASSERT_OK_AND_ASSIGN(
      const Simulation simulation,
      SimulatePolicy(*result.policy, {.paths = {.path_count = 20}, .returned_paths = 20}));
  double reserved_mw = 0;
  for (const SimulatedPath& path : simulation.paths) {
    const SimulatedPath::OfStorage& storage = path.storages[0];
    for (int i = 0; i < path.prices.size(); ++i) {
      const double fcr_mw = path.auctions[0].quantity_mw[i];
      const double up_mw = path.auctions[1].quantity_mw[i];
      reserved_mw += fcr_mw + up_mw;
      EXPECT_LE(std::abs(path.spot_trade_mwh[i]), 2);
      EXPECT_LE(storage.discharge_mwh[i] - storage.charge_mwh[i] + 1.25 * fcr_mw + up_mw,
                10 + 1e-6);
      EXPECT_GE(storage.level_mwh[i], (0.25 * fcr_mw + up_mw) / 0.95 - 1e-6);
    }
  }
  EXPECT_GT(reserved_mw, 0);
}

}  // namespace
}  // namespace storval
