#include <gtest/gtest.h>

#include <cmath>

#include "core/storage/outline.h"
#include "core/storage/site_state.h"
#include "core/storage_sddp/storage_sddp.h"
#include "core/two_settlement/controller.h"
#include "core/two_settlement/incomes.h"
#include "tests/two_settlement/cases.h"

namespace storval::two_settlement_test {
namespace {

constexpr int kSeeds = 600;

bool Served(const Case& test) {
  return Validate(test.site).ok() && TwoSettlementApplies(test.site, OutlineOf(test.chain)).ok();
}

TEST(RandomSites, EveryPassHoldsThePriceThatSddpProves) {
  int compared = 0;
  int closed = 0;
  for (int seed = 0; seed < kSeeds; ++seed) {
    SCOPED_TRACE(seed);
    const Case test = RandomCase(seed);
    if (!Served(test)) continue;

    const absl::StatusOr<Pricing> ours = test.Price({.relative_gap = 1e-5, .absolute_gap = 1e-6});
    const absl::StatusOr<Pricing> exact =
        PriceWithSddp(test.SharedSite(), test.SharedChain(),
                      {.relative_gap = 1e-7, .absolute_gap = 1e-6, .max_iterations = 300}, {}, {});
    ASSERT_EQ(ours.status().code(), exact.status().code()) << ours.status() << exact.status();
    if (!ours.ok() || exact->report.bound_kind != BoundKind::kProven) continue;
    for (const Progress& pass : ours->report.history) {
      EXPECT_LE(*pass.lower_bound, exact->price.upper + 1e-6);
      EXPECT_GE(*pass.upper_bound, exact->price.lower - 1e-6);
    }
    ++compared;
    closed += ours->price.width() <= 1e-3 * std::abs(exact->price.lower) + 1e-6;
  }
  EXPECT_GT(compared, kSeeds / 2);
  EXPECT_GT(closed, compared / 2);
}

Case Scaled(Case test, double energy, double price) {
  const auto scale = [](double by, std::initializer_list<double*> numbers,
                        std::initializer_list<std::vector<double>*> series = {}) {
    for (double* number : numbers) *number *= by;
    for (std::vector<double>* each : series) {
      for (double& number : *each) number *= by;
    }
  };
  Storage& storage = test.site.storages[0];
  MarketTerms& market = test.site.market;
  scale(energy,
        {&storage.capacity_mwh, &storage.min_mwh, &storage.initial_mwh, &storage.final_min_mwh,
         &storage.charge_mw, &storage.discharge_mw},
        {&storage.min_mwh_by_period, &storage.capacity_mwh_by_period,
         &market.export_limit_mw_by_period});
  scale(price,
        {&storage.discharge_cost_per_mwh, &storage.final_value_per_mwh, &market.buy_fee_per_mwh,
         &market.sell_fee_per_mwh},
        {&market.buy_fee_per_mwh_by_period});
  std::get<ExponentialUtility>(test.site.agent.utility).risk_aversion /= energy * price;
  Auction& auction = market.auctions[0];
  for (std::optional<double>* limit :
       {&storage.final_max_mwh, &market.import_limit_mw, &auction.limit_mw}) {
    if (*limit) **limit *= energy;
  }
  scale(energy, {}, {&auction.committed_mw});
  scale(price, {&auction.fee_per_mwh}, {&auction.prices});
  for (PriceChain::Period& at : test.chain.periods) {
    scale(price, {}, {&at.prices});
    if (!at.auctions.empty()) scale(price, {}, {&at.auctions[0].prices});
  }
  return test;
}

TEST(RandomSites, OtherUnitsGiveTheSamePrice) {
  int compared = 0;
  for (int seed = 0; seed < kSeeds; ++seed) {
    SCOPED_TRACE(seed);
    const Case test = RandomCase(seed);
    if (!Served(test) || test.site.market.day_ahead) continue;
    const absl::StatusOr<Pricing> plain = test.Price({});
    if (!plain.ok()) continue;
    const double energy = seed % 2 == 0 ? 1e-6 : 1e7;
    const double price = seed % 3 == 0 ? 1e-5 : 1e6;
    const absl::StatusOr<Pricing> scaled = Scaled(test, energy, price).Price({});
    ASSERT_TRUE(scaled.ok()) << scaled.status();
    EXPECT_LE(scaled->price.lower / energy / price, plain->price.upper + 1e-6);
    EXPECT_GE(scaled->price.upper / energy / price, plain->price.lower - 1e-6);
    ++compared;
  }
  EXPECT_GT(compared, kSeeds / 4);
}

// The site's own value, without the baseline's.
struct Passes {
  Bracket value;
  std::vector<MarketProfit> incomes;
  std::shared_ptr<const Controller> controller;
};

std::optional<Passes> MakePasses(const Case& test, int resolution) {
  if (!Served(test)) return std::nullopt;
  const auto poll = [] { return absl::OkStatus(); };
  const auto problem = two_settlement::Problem::Make(test.SharedSite(), test.SharedChain());
  if (!problem.ok()) return std::nullopt;
  const auto upper = BoundFromAbove(**problem,
                                    {.resolution = std::min(resolution, 16),
                                     .most_sweeps = std::min(resolution, 16),
                                     .most_revisions = 2},
                                    {}, poll);
  if (!upper.ok()) return std::nullopt;
  auto lower = BoundFromBelow(**problem, upper->commitments, resolution, poll);
  return Passes{{lower->bound, upper->bound},
                *ExpectedIncomes(**problem, lower->policy, poll),
                MakeController(*problem, std::move(lower->policy))};
}

TEST(RandomSites, ThePolicyKeepsTheRulesAndEarnsItsLowerBound) {
  int followed = 0;
  for (int seed = 0; seed < kSeeds; ++seed) {
    SCOPED_TRACE(seed);
    const Case test = RandomCase(seed);
    const std::optional<Passes> passes = MakePasses(test, 4 << seed % 4);
    if (!passes) continue;
    SiteState state = InitialStateOf(test.site);
    Dispatch dispatch;
    ASSERT_TRUE(
        passes->controller->NewDispatcher()->Step(test.MarketAt(0, 0), state, dispatch).ok());
    const double earned = FollowEveryPath(test, *passes->controller, 0, 0, state);
    EXPECT_GE(earned, passes->value.lower - 1e-6);
    EXPECT_LE(earned, passes->value.upper + 1e-6);
    ++followed;
  }
  EXPECT_GT(followed, kSeeds / 2);
}

TEST(RandomSites, FromCommitmentsThatItNeverMakesThePolicyEarnsWhatItSays) {
  int followed = 0;
  for (int seed = 0; seed < kSeeds; ++seed) {
    SCOPED_TRACE(seed);
    const Case test = RandomCase(seed);
    const std::optional<Passes> passes = MakePasses(test, 200);
    if (!passes) continue;
    const std::unique_ptr<Dispatcher> dispatcher = passes->controller->NewDispatcher();
    SiteState state = InitialStateOf(test.site);
    Dispatch dispatch;
    for (int period = 0; period <= 2; ++period) {
      ASSERT_TRUE(dispatcher->Step(test.MarketAt(period, 0), state, dispatch).ok());
    }
    state.cash = 0;
    for (double& mw : test.site.market.day_ahead ? state.committed_mw : state.auction_mw[0]) {
      mw = 1.3 - 2 * mw;
    }
    const double promised = dispatcher->ValueAfter(2, 0, state)->value;
    const double earned = FollowEveryPath(test, *passes->controller, 2, 0, state) *
                          std::pow(test.site.CashGrowth(test.chain, 1, 0), 2);
    EXPECT_GE(earned, promised - 1e-6);
    EXPECT_LE(earned, promised + 0.5);
    ++followed;
  }
  EXPECT_GT(followed, kSeeds / 2);
}

TEST(RandomSites, ANeutralAgentsIncomesAddUpToTheLowerBound) {
  int added = 0;
  for (int seed = 0; seed < kSeeds; ++seed) {
    SCOPED_TRACE(seed);
    Case test = RandomCase(seed);
    test.site.agent.utility = ExponentialUtility();
    const std::optional<Passes> passes = MakePasses(test, 8);
    if (!passes || test.site.market.day_ahead) continue;
    double sum = 0;
    for (const MarketProfit& market : passes->incomes) sum += market.profit;
    EXPECT_NEAR(sum, passes->value.lower, 1e-5);
    ++added;
  }
  EXPECT_GT(added, kSeeds / 4);
}

TEST(RandomSites, AStoredPolicyDecidesTheSame) {
  int stored = 0;
  for (int seed = 0; seed < 60; ++seed) {
    SCOPED_TRACE(seed);
    const Case test = RandomCase(seed);
    const std::optional<Passes> passes = MakePasses(test, 8);
    if (!passes) continue;
    ByteWriter writer;
    passes->controller->Write(writer);
    const auto read = [&](std::string_view bytes) {
      PolicyReader reader = TaggedReader(bytes);
      return ReadTwoSettlementController(test.SharedSite(), test.SharedChain(), reader);
    };
    const std::string_view bytes = writer.bytes();
    const auto restored = read(bytes);
    ASSERT_TRUE(restored.ok()) << restored.status();
    SiteState state = InitialStateOf(test.site);
    Dispatch dispatch;
    ASSERT_TRUE((*restored)->NewDispatcher()->Step(test.MarketAt(0, 0), state, dispatch).ok());
    EXPECT_EQ(FollowEveryPath(test, **restored, 0, 0, state),
              FollowEveryPath(test, *passes->controller, 0, 0, state));
    for (size_t size = 0; size < bytes.size(); size += 7) {
      EXPECT_TRUE(absl::IsDataLoss(read(bytes.substr(0, size)).status())) << size;
    }
    ++stored;
  }
  EXPECT_GT(stored, 30);
}

}  // namespace
}  // namespace storval::two_settlement_test
