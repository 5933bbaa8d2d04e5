#include "core/calibration/spread_model.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <numbers>
#include <numeric>
#include <random>

namespace storval {
namespace {

using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::Pointwise;
using ::testing::StartsWith;

constexpr double kSpikeSize = 300;

// A day-ahead wave, and around it noise, a slow drift and evening spikes.
struct SpikyMarket {
  struct Recipe {
    int days = 30;
    absl::Duration step = absl::Hours(1);
    double spike_odds = 0.05;  // Of a start, in each step from 16:00 to 22:00 UTC.
    bool spikes_all_day = false;
    double spike_stays = 0.5;
    double noise = 5;
    double drift = 0;
  };

  explicit SpikyMarket(const Recipe& recipe) {
    spot.start = day_ahead.start = absl::FromCivil(absl::CivilDay(2024, 3, 1), absl::UTCTimeZone());
    spot.step = day_ahead.step = recipe.step;
    std::mt19937_64 random(7);
    const auto uniform = [&] { return (random() >> 11) * 0x1p-53; };
    bool spiking = false;
    double slow = 0;
    for (int i = 0; i * recipe.step < absl::Hours(24 * recipe.days); ++i) {
      const int hour = absl::ToInt64Hours(i * recipe.step) % 24;
      const double start_odds =
          recipe.spikes_all_day || (hour >= 16 && hour < 22) ? recipe.spike_odds : 0;
      spiking = uniform() < (spiking ? recipe.spike_stays : start_odds);
      slow = 0.99 * slow + recipe.drift * (uniform() - 0.5);
      const double price = 40 + 10 * std::sin(hour * std::numbers::pi / 12);
      day_ahead.prices.emplace_back(price);
      spot.prices.emplace_back(price + slow + recipe.noise * (2 * uniform() - 1) +
                               (spiking ? kSpikeSize : 0));
    }
  }

  SpreadModel Fit(absl::TimeZone zone = absl::UTCTimeZone()) const {
    return SpreadFitter::Create(zone)->Fit(spot.view(), day_ahead.view());
  }
  // The days after the history, on its first day-ahead prices again.
  RealTime Apply(const SpreadModel& model, int periods, int steps_ahead) const {
    std::vector<double> prices;
    prices.reserve(periods);
    for (int i = 0; i < periods; ++i) prices.push_back(day_ahead.prices[i].value_or(0));
    return ApplySpread(model, prices, {spot.view().end(), spot.step, periods}, steps_ahead);
  }
  void Multiply(double factor) {
    for (PriceSeries* series : {&spot, &day_ahead}) {
      for (std::optional<double>& price : series->prices) price = price.value_or(0) * factor;
    }
  }

  PriceSeries spot;
  PriceSeries day_ahead;
};

// For each period, the expectation of a function of the node's spread in currency.
std::vector<double> ExpectOverNodes(const RealTime& market,
                                    const std::function<double(double)>& of) {
  std::vector<double> means;
  std::vector<double> odds = market.initial_probabilities;
  for (int i = 0; i < market.spread_scales.size(); ++i) {
    const RealTime::Regime& regime = market.regimes[market.regime_by_period[i]];
    if (i > 0) odds = StepSpread(regime, odds);
    double& mean = means.emplace_back();
    for (int node = 0; node < odds.size(); ++node) {
      mean += odds[node] * of(market.spread_scales[i] * regime.spreads[node]);
    }
  }
  return means;
}

double IsSpike(double spread) { return spread > kSpikeSize / 2 ? 1 : 0; }

void ExpectUsableSpread(const SpreadModel& model, absl::Duration step) {
  ASSERT_EQ(Validate(model), absl::OkStatus());
  const std::vector<double> prices = {-500, 0, 1e-3, 30, 1e7};
  const Horizon horizon{absl::UnixEpoch(), step, 5};
  const RealTime market = ApplySpread(model, prices, horizon, 1);
  EXPECT_EQ(Validate(SpotModel(market), horizon), absl::OkStatus());
  for (int i = 0; i < prices.size(); ++i) {
    std::vector<double> nodes = market.regimes[market.regime_by_period[i]].spreads;
    for (double& node : nodes) node = market.day_ahead_prices[i] + market.spread_scales[i] * node;
    EXPECT_EQ(std::ranges::adjacent_find(nodes, std::greater_equal()), nodes.end());
  }
}

void ExpectSameSpread(const SpreadModel& a, const SpreadModel& b) {
  EXPECT_EQ(a.scale_floor, b.scale_floor);
  EXPECT_EQ(a.last_probabilities, b.last_probabilities);
  EXPECT_EQ(a.outlook, b.outlook);
  EXPECT_EQ(a.later_shrinkage, b.later_shrinkage);
  for (int hour = 0; hour < kSpreadRegimes; ++hour) {
    EXPECT_EQ(a.regimes[hour].spreads, b.regimes[hour].spreads);
    EXPECT_EQ(a.regimes[hour].transitions, b.regimes[hour].transitions);
  }
}

TEST(SpreadModelTest, RecoversHowOftenAndWhenSpikesCome) {
  const SpikyMarket market({.days = 400, .step = absl::Minutes(15)});
  const RealTime day = market.Apply(market.Fit(), 96, 961);
  const std::vector<double> odds = ExpectOverNodes(day, IsSpike);
  const std::vector<double> means = ExpectOverNodes(day, std::identity());
  // A quarter of the day spends 0.05 / (0.05 + 0.5) of its time in a spike.
  constexpr double kEveningShare = 1.0 / 11;
  EXPECT_NEAR(std::accumulate(odds.begin(), odds.end(), 0.0) / 96, kEveningShare / 4, 0.004);
  EXPECT_NEAR(odds[4 * 19], kEveningShare, 0.02);
  EXPECT_NEAR(means[4 * 19], kEveningShare * kSpikeSize, 6);
  EXPECT_LT(odds[4 * 7], 0.005);
  EXPECT_NEAR(means[4 * 7], 0, 1.5);
}

TEST(SpreadModelTest, RecoversHowLongSpikesLast) {
  for (const double stays : {0.3, 0.8}) {
    SpikyMarket market(
        {.days = 400, .step = absl::Minutes(15), .spikes_all_day = true, .spike_stays = stays});
    market.spot.prices.resize(market.spot.prices.size() - 20);
    market.spot.prices.back() = 30 + kSpikeSize;
    const Horizon horizon{market.spot.view().end() - market.spot.step, market.spot.step, 2};
    const RealTime next = ApplySpread(market.Fit(), std::vector<double>(2, 30), horizon, 0);
    EXPECT_THAT(ExpectOverNodes(next, IsSpike),
                ElementsAre(DoubleNear(1, 1e-9), DoubleNear(stays, 0.1)));
  }
}

TEST(SpreadModelTest, OutlookCarriesADriftThatOneNoisyPriceHides) {
  SpikyMarket market({.days = 200, .spike_odds = 0, .noise = 10, .drift = 3});
  const int size = market.spot.prices.size();
  for (const double drift : {-8, 8}) {
    for (int i = size - 48; i < size; ++i) {
      market.spot.prices[i] = market.day_ahead.prices[i].value_or(0) + (i + 1 < size ? drift : 0);
    }
    const SpreadModel model = market.Fit();
    EXPECT_NEAR(model.outlook[2], 0.7 * drift, 3);
    EXPECT_NEAR(model.outlook.back(), 0, 0.5);
  }
}

TEST(SpreadModelTest, ShrinksLaterSpreadsAfterCalmMonths) {
  SpikyMarket market({.days = 384, .spike_odds = 0.15});
  EXPECT_LT(market.Fit().later_shrinkage, 0.15);
  const SpikyMarket calm({.days = 100, .spike_odds = 0});
  std::ranges::copy(calm.spot.prices, market.spot.prices.end() - std::ssize(calm.spot.prices));
  const SpreadModel model = market.Fit();
  EXPECT_GT(model.later_shrinkage, 0.5);
  const std::vector<double> scales = market.Apply(model, 72, 1).spread_scales;
  EXPECT_EQ(scales[24], scales[0]);
  EXPECT_DOUBLE_EQ(scales[48], (1 - model.later_shrinkage) * scales[0]);
}

TEST(SpreadModelTest, DependsOnItsArgumentsAlone) {
  SpikyMarket market({.days = 70, .drift = 1});
  for (int i = 5; i < market.spot.prices.size(); i += 37) market.spot.prices[i].reset();
  const absl::TimeZone zone = absl::FixedTimeZone(3600);
  const auto walker = SpreadFitter::Create(zone);
  const auto compare = [&](int size, int published) {
    const PriceSeriesView spot = market.spot.view().Slice(0, size);
    const PriceSeriesView day_ahead = market.day_ahead.view().Slice(0, published);
    ExpectSameSpread(walker->Fit(spot, day_ahead),
                     SpreadFitter::Create(zone)->Fit(spot, day_ahead));
  };
  for (int size = 1500; size < 1600; size += 11) compare(size, size / 24 * 24 + 48);
  compare(1600, 900);
  compare(1600, 1600);
  compare(30, 48);
  compare(0, 0);
  compare(1601, 1650);
}

TEST(SpreadModelTest, FindsNoSpreadWhereThereIsNone) {
  const SpikyMarket market({.spike_odds = 0, .noise = 0});
  const SpreadModel model = market.Fit();
  ExpectUsableSpread(model, market.spot.step);
  for (const RealTime::Regime& regime : model.regimes) {
    EXPECT_THAT(regime.spreads, Each(DoubleNear(0, 1e-5)));
  }
  EXPECT_THAT(model.outlook, Each(DoubleNear(0, 1e-3)));
}

TEST(SpreadModelTest, IsTheSameInAnyCurrency) {
  const SpikyMarket::Recipe recipe{.drift = 1};
  const SpreadModel model = SpikyMarket(recipe).Fit();
  for (const double factor : {0x1p-10, 0x1p10}) {
    SpikyMarket market(recipe);
    market.Multiply(factor);
    SpreadModel other = market.Fit();
    other.scale_floor /= factor;
    for (double& added : other.outlook) added /= factor;
    ExpectSameSpread(model, other);
  }
}

TEST(SpreadModelTest, TakesShortHistoriesOfAnyStep) {
  for (const int minutes : {1, 5, 7, 30, 60, 240, 1440}) {
    for (const int days : {0, 1, 2, 9}) {
      SCOPED_TRACE(testing::Message() << days << " days of " << minutes << " minutes");
      const SpikyMarket market({.days = days, .step = absl::Minutes(minutes)});
      ExpectUsableSpread(market.Fit(), market.spot.step);
    }
  }
}

TEST(SpreadModelTest, TakesGapsAndWildPrices) {
  const std::vector<std::function<void(SpikyMarket&)>> changes = {
      [](SpikyMarket& m) { m.spot.prices.back().reset(); },
      [](SpikyMarket& m) { m.spot.prices.resize(2000); },
      [](SpikyMarket& m) { m.day_ahead.prices.resize(100); },
      [](SpikyMarket& m) { m.day_ahead.prices.clear(); },
      [](SpikyMarket& m) { std::ranges::fill(m.spot.prices, std::nullopt); },
      [](SpikyMarket& m) { std::ranges::fill(m.day_ahead.prices, 0); },
      [](SpikyMarket& m) { std::ranges::fill(m.day_ahead.prices, 1e-8); },
      [](SpikyMarket& m) {
        for (int i = 0; i < m.spot.prices.size(); i += 2) m.spot.prices[i].reset();
      },
      [](SpikyMarket& m) { m.spot.prices[50] = m.spot.prices.back() = 1e15; },
      [](SpikyMarket& m) { m.day_ahead.prices[50] = m.day_ahead.prices[700] = -1e15; },
      [](SpikyMarket& m) { m.Multiply(-1); },
      [](SpikyMarket& m) { m.Multiply(0); },
  };
  for (int i = 0; i < changes.size(); ++i) {
    SCOPED_TRACE(i);
    SpikyMarket market({});
    changes[i](market);
    ExpectUsableSpread(market.Fit(), market.spot.step);
  }
}

TEST(SpreadModelTest, RunsOnThroughAGapAtTheEnd) {
  SpikyMarket market({});
  const SpreadModel before = market.Fit();
  market.spot.prices.emplace_back();
  EXPECT_EQ(market.Fit().last_probabilities,
            StepSpread(before.regimes[0], before.last_probabilities));
}

TEST(SpreadModelTest, FollowsTheLocalClock) {
  absl::TimeZone zone;
  ASSERT_TRUE(absl::LoadTimeZone("America/Chicago", &zone));
  const SpreadModel model = SpikyMarket({}).Fit(zone);
  const auto hours = [&](absl::CivilDay day) {
    const Horizon horizon{absl::FromCivil(day, zone), absl::Hours(1), 4, zone};
    return ApplySpread(model, std::vector<double>(4), horizon, 1).regime_by_period;
  };
  EXPECT_THAT(hours(absl::CivilDay(2024, 3, 10)), ElementsAre(0, 1, 3, 4));
  EXPECT_THAT(hours(absl::CivilDay(2024, 11, 3)), ElementsAre(0, 1, 1, 2));
}

TEST(SpreadModelTest, StartsWhereItIsAskedTo) {
  SpreadModel model = SpikyMarket({}).Fit();
  model.outlook = {1, 2};
  const auto apply = [&](int hour, int steps_ahead) {
    const Horizon horizon{absl::UnixEpoch() + absl::Hours(hour), absl::Hours(1), 3};
    return ApplySpread(model, std::vector<double>(3, 10), horizon, steps_ahead);
  };
  EXPECT_THAT(apply(23, 0).day_ahead_prices, ElementsAre(10, 11, 12));
  EXPECT_EQ(apply(23, 0).initial_probabilities, model.last_probabilities);
  EXPECT_THAT(apply(25, 2).day_ahead_prices, ElementsAre(12, 10, 10));
  EXPECT_EQ(apply(25, 2).initial_probabilities,
            StepSpread(model.regimes[1], StepSpread(model.regimes[0], model.last_probabilities)));
  EXPECT_THAT(apply(0, std::numeric_limits<int>::max()).initial_probabilities,
              Pointwise(DoubleNear(1e-6), apply(0, 241).initial_probabilities));
}

TEST(SpreadModelTest, NamesTheFieldThatIsWrong) {
  const SpreadModel good = SpikyMarket({}).Fit();
  const auto error = [&](const std::function<void(SpreadModel&)>& change) {
    SpreadModel model = good;
    change(model);
    return std::string{Validate(model).message()};
  };
  EXPECT_THAT(error([](auto& m) { m.scale_floor = 0; }), StartsWith("scale_floor"));
  EXPECT_THAT(error([](auto& m) { m.scale_share = -1; }), StartsWith("scale_share"));
  EXPECT_THAT(error([](auto& m) { m.regimes.pop_back(); }), StartsWith("regimes"));
  EXPECT_THAT(error([](auto& m) { m.regimes[3].spreads[0] = 99; }), StartsWith("regimes[3]"));
  EXPECT_THAT(error([](auto& m) { m.regimes[4].transitions[2] = {1}; }), StartsWith("regimes[4]"));
  EXPECT_THAT(error([](auto& m) { m.last_probabilities = {1}; }), StartsWith("last_probabilities"));
  EXPECT_THAT(error([](auto& m) { m.outlook[1] = std::nan(""); }), StartsWith("outlook"));
  EXPECT_THAT(error([](auto& m) { m.later_shrinkage = 1; }), StartsWith("later_shrinkage"));
}

}  // namespace
}  // namespace storval
