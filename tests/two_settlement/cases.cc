#include "tests/two_settlement/cases.h"

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <numeric>
#include <random>

#include "core/market/discretization.h"
#include "core/storage/settlement.h"
#include "core/storage/storage_period.h"

namespace storval::two_settlement_test {
namespace {

class Dice {
 public:
  explicit Dice(uint64_t seed) : bits_(seed) {}

  double Between(double low, double high) {
    return std::lerp(low, high, (bits_() >> 11) * 0x1p-53);
  }
  int UpTo(int most) { return bits_() % (most + 1); }
  bool Chance(double probability) { return Between(0, 1) < probability; }
  double Maybe(double probability, double low, double high, double otherwise = 0) {
    return Chance(probability) ? Between(low, high) : otherwise;
  }
  std::vector<double> Series(double probability, int count, double low, double high) {
    std::vector<double> series(Chance(probability) ? count : 0);
    for (double& value : series) value = Between(low, high);
    return series;
  }

 private:
  std::mt19937_64 bits_;
};

Storage RandomStorage(Dice& dice, int periods) {
  Storage storage = {.capacity_mwh = dice.Between(2, 8),
                     .min_mwh = dice.Maybe(0.3, 0, 1),
                     .initial_mwh = dice.Between(1, 2),
                     .final_min_mwh = dice.Maybe(0.2, 0, 2),
                     .charge_mw = dice.Maybe(0.95, 0.5, 4),
                     .discharge_mw = dice.Maybe(0.95, 0.5, 4),
                     .charge_efficiency = dice.Maybe(0.7, 0.6, 1, 1),
                     .discharge_efficiency = dice.Maybe(0.7, 0.6, 1, 1),
                     .self_discharge_per_day = dice.Maybe(0.3, 0, 0.7),
                     .discharge_cost_per_mwh = dice.Maybe(0.5, 0, 5),
                     .final_value_per_mwh = dice.Maybe(0.3, -10, 50),
                     .final_value_spot_share = dice.Maybe(0.3, 0, 1),
                     .availability = dice.Series(0.3, periods, 0, 1),
                     .min_mwh_by_period = dice.Series(0.15, periods, 0, 1.2),
                     .capacity_mwh_by_period = dice.Series(0.15, periods, 2, 8)};
  if (!storage.availability.empty()) storage.availability[dice.UpTo(periods - 1)] = 0;
  if (dice.Chance(0.15)) storage.final_max_mwh = dice.Between(2, 3);
  return storage;
}

PriceChain RandomChain(Dice& dice, int periods) {
  PriceChain chain;
  const double lowest_price = dice.Chance(0.4) ? -80 : 10;
  for (int period = 1, parents = 1; period <= periods; ++period) {
    const int nodes = 1 + dice.UpTo(2);
    Transitions transitions = {parents, nodes, {}};
    for (int parent = 0; parent < parents; ++parent) {
      std::vector<double> row = dice.Series(1, nodes, 0.05, 1);
      if (nodes > 1 && dice.Chance(0.3)) row[dice.UpTo(nodes - 1)] = 0;
      const double sum = std::reduce(row.begin(), row.end());
      for (const double weight : row) transitions.probabilities.push_back(weight / sum);
    }
    chain.periods.push_back({.prices = dice.Series(1, nodes, lowest_price, 100)});
    chain.transitions.push_back(std::make_shared<const Transitions>(transitions));
    parents = nodes;
  }
  return chain;
}

void AddAuction(Dice& dice, Case& test) {
  const Horizon& horizon = test.site.horizon;
  const int block = 1 + dice.UpTo(3);
  const absl::Duration closure = dice.UpTo(block) * horizon.period;
  const std::vector<double> booked_mw = dice.Series(0.25, 1, -2, 2);
  if (dice.Chance(0.4)) {
    test.site.market.day_ahead = {block, closure, dice.Between(0.5, 6), dice.Maybe(0.4, -4, 4),
                                  booked_mw};
    return;
  }
  Auction auction = {.name = "energy",
                     .block_periods = block,
                     .gate_closure = closure,
                     .committed_mw = booked_mw,
                     .backed = dice.Chance(0.6),
                     .prices = dice.Series(0.5, horizon.periods, -10, 90),
                     .fee_per_mwh = dice.Maybe(0.5, 0, 3)};
  if (block % 2 == 0 && dice.Chance(0.5)) auction.product_length = 2 * horizon.period;
  if (!auction.backed || dice.Chance(0.3)) auction.limit_mw = dice.Between(0.5, 6);
  for (PriceChain::Period& at : test.chain.periods) {
    if (!auction.prices.empty()) break;
    at.auctions = {{auction.name, at.prices}};
    for (double& price : at.auctions[0].prices) price += dice.Between(-10, 10);
  }
  test.site.market.auctions = {auction};
}

void CheckRules(const Case& test, int period, double level, const Dispatch& dispatch) {
  const StorageDynamics dynamics(test.site.storages[0], test.site.horizon);
  const StoragePeriod now = dynamics.At(period);
  const Dispatch::StorageAction& action = dispatch.storages[0];
  EXPECT_NEAR(action.level_mwh, now.LevelAfter(level, action.charge_mwh, action.discharge_mwh, 0.0),
              1e-7);
  EXPECT_NEAR(dynamics.Bounds(period).Clamp(action.level_mwh), action.level_mwh, 1e-9);
  EXPECT_GE(std::min(action.charge_mwh, action.discharge_mwh), 0);
  EXPECT_LE(action.charge_mwh / (now.most_charge_mwh + 1e-12) +
                action.discharge_mwh / (now.most_discharge_mwh + 1e-12),
            1 + 1e-9);
  const GridTerms terms = GridTerms::At(test.site.market, period);
  const double mw = (action.charge_mwh - action.discharge_mwh) / test.site.horizon.period_hours();
  EXPECT_LE(mw, terms.import_limit_mw + 1e-9);
  EXPECT_GE(mw, -terms.export_limit_mw - 1e-9);
}

// Of the terminal wealth.
double CertaintyEquivalent(const Case& test, Dispatcher& dispatcher, int period, int node,
                           const SiteState& state) {
  if (period == test.site.horizon.periods) {
    return state.cash + FinalValue(test.site, state, test.chain.At(period).prices[node]);
  }
  std::vector<std::pair<double, double>> outcomes;
  const std::span<const double> row = test.chain.transitions[period]->Row(node);
  for (int next = 0; next < row.size(); ++next) {
    if (row[next] == 0) continue;
    SiteState after = state;
    Dispatch dispatch;
    const absl::Status stepped = dispatcher.Step(test.MarketAt(period + 1, next), after, dispatch);
    EXPECT_TRUE(stepped.ok()) << stepped;
    CheckRules(test, period + 1, state.levels_mwh[0], dispatch);
    outcomes.emplace_back(CertaintyEquivalent(test, dispatcher, period + 1, next, after),
                          row[next]);
  }
  const double aversion = std::get<ExponentialUtility>(test.site.agent.utility).risk_aversion;
  const double worst = std::ranges::min(outcomes).first;
  double mean = 0;
  for (const auto& [wealth, probability] : outcomes) {
    mean += probability * (aversion == 0 ? wealth : std::expm1(aversion * (worst - wealth)));
  }
  return aversion == 0 ? mean : worst - std::log1p(mean) / aversion;
}

}  // namespace

PeriodMarket Case::MarketAt(int period, int node) const {
  if (period == 0) return {.nodes = {NodeWeight{}}};
  return {.period = period,
          .price = chain.At(period).prices[node],
          .cash_growth = site.CashGrowth(chain, period, node),
          .nodes = {{.node = node}}};
}

Case RandomCase(uint64_t seed) {
  Dice dice(seed);
  const int periods = 4 + dice.UpTo(4);
  Case test = {.chain = RandomChain(dice, periods)};
  Site& site = test.site;
  site.horizon = {.start = absl::UnixEpoch(),
                  .period = absl::Minutes(dice.Chance(0.7) ? 60 : 30),
                  .periods = periods};
  site.storages = {RandomStorage(dice, periods)};
  site.market = {.annual_interest_rate = dice.Maybe(0.3, 0, 1),
                 .buy_fee_per_mwh = dice.Maybe(0.8, 0, 8),
                 .sell_fee_per_mwh = dice.Maybe(0.8, 0, 8),
                 .buy_fee_per_mwh_by_period = dice.Series(0.15, periods, 0, 8),
                 .export_limit_mw_by_period = dice.Series(0.15, periods, 0, 4)};
  if (!site.market.buy_fee_per_mwh_by_period.empty()) site.market.buy_fee_per_mwh = 0;
  if (dice.Chance(0.25)) site.market.import_limit_mw = dice.Between(0.3, 3);
  site.agent.utility =
      ExponentialUtility{dice.Chance(0.5) ? std::pow(10, dice.Between(-7, -1.5)) : 0};
  AddAuction(dice, test);
  return test;
}

Case BatteryDays(int days, int nodes) {
  Case test;
  test.site = {.horizon = {.start = absl::UnixEpoch(), .periods = 24 * days},
               .storages = {{.capacity_mwh = 20,
                             .charge_mw = 10,
                             .discharge_mw = 10,
                             .charge_efficiency = 0.95,
                             .discharge_efficiency = 0.95,
                             .discharge_cost_per_mwh = 2}},
               .market = {.buy_fee_per_mwh = 2,
                          .sell_fee_per_mwh = 2,
                          .day_ahead = DayAhead{.gate_closure = absl::Hours(12), .limit_mw = 12}}};
  MeanReverting spot = {.mean_reversion = 0.12, .volatility = 15};
  for (int hour = 0; hour < 24 * days; ++hour) {
    spot.mean.push_back(70 + hour % 24 - 25 * std::sin(std::numbers::pi * hour / 6));
  }
  test.chain =
      *Discretize(spot, {Discretization::Method::kMomentMatching, nodes}, test.site.horizon);
  return test;
}

double FollowEveryPath(const Case& test, const Controller& controller, int period, int node,
                       const SiteState& state) {
  double value = CertaintyEquivalent(test, *controller.NewDispatcher(), period, node, state);
  for (int each = 1; each <= test.site.horizon.periods; ++each) {
    value /= test.site.CashGrowth(test.chain, each, 0);
  }
  return value;
}

}  // namespace storval::two_settlement_test
