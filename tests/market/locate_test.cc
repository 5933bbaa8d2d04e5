#include "core/market/locate.h"

#include <map>

#include "tests/market/markets.h"

namespace storval {
namespace {

using Weights = std::map<int, double>;

Weights Among(const PriceChain::Period& period, double price,
              std::optional<double> production_mw = {}) {
  Weights weights;
  for (const auto& [node, weight] : Locate({.periods = {period}}, 1, price, production_mw, {})) {
    weights[node] += weight;
  }
  return weights;
}

double Blended(const NodeBlend& blend, const std::vector<double>& values) {
  double sum = 0;
  for (const auto& [node, weight] : blend) sum += weight * values[node];
  return sum;
}

TEST(Locate, InterpolatesBetweenNeighboursAndStopsAtTheEnds) {
  const PriceChain::Period rising{.prices = {10, 20, 60}};
  EXPECT_EQ(Among(rising, 30), (Weights{{1, 0.75}, {2, 0.25}}));
  EXPECT_EQ(Among(rising, 20), (Weights{{1, 1}}));
  EXPECT_EQ(Among(rising, -500), (Weights{{0, 1}}));
  EXPECT_EQ(Among(rising, 1e9), (Weights{{2, 1}}));
  const PriceChain::Period unsorted{.prices = {60, 10, 20}};
  EXPECT_EQ(Among(unsorted, 30), (Weights{{2, 0.75}, {0, 0.25}}));
  EXPECT_EQ(Among(unsorted, 1e9), (Weights{{0, 1}}));
}

TEST(Locate, TellsEqualPricesApartByProductionOrWeighsThemByOdds) {
  EXPECT_EQ(Among({.prices = {5, 5}, .net_production_mw = {4, 0}}, 5, 1),
            (Weights{{0, 0.25}, {1, 0.75}}));
  EXPECT_EQ(Among({.prices = {5, 5}, .odds = {0.125, 0.875}}, 7),
            (Weights{{0, 0.125}, {1, 0.875}}));
}

TEST(Locate, FindsASlowFactorOrItsExpectation) {
  MeanReverting model = Flat(Transform::kIdentity, 50, 1, 1, 4);
  model.second_factor = SlowFactor{1, 3, 0};
  ASSERT_OK_AND_ASSIGN(const PriceChain chain, Discretize(model, {}, Hours(1)));
  const NodeBlend told = Locate(chain, 1, 55, {}, -1.3);
  EXPECT_NEAR(Blended(told, chain.At(1).prices), 55, 1e-12);
  EXPECT_NEAR(Blended(told, chain.At(1).slow_deviations), -1.3, 1e-12);
  const NodeBlend guessed = Locate(chain, 1, 55, {}, {});
  EXPECT_NEAR(Blended(guessed, chain.At(1).prices), 55, 1e-12);
  EXPECT_NEAR(Blended(guessed, chain.At(1).slow_deviations), 5 * 9.0 / 25, 0.1);
}

TEST(Locate, FindsProductionOrItsExpectation) {
  MeanReverting model = Flat(Transform::kIdentity, 50, 1, 1, 4);
  model.second_factor = ProductionFactor{1, 2, 0, -0.5, {}};
  ASSERT_OK_AND_ASSIGN(const PriceChain chain, Discretize(model, {}, Hours(1)));
  const std::vector<double>& production = chain.At(1).net_production_mw;
  EXPECT_NEAR(Blended(Locate(chain, 1, 55, 0.7, {}), production), 0.7, 1e-12);
  EXPECT_NEAR(Blended(Locate(chain, 1, 55, {}, {}), production), -0.5 * 2 / 4 * 5, 1e-9);
}

}  // namespace
}  // namespace storval
