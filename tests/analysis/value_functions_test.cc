#include "core/analysis/value_functions.h"

#include "tests/analysis/requests.h"
#include "tests/support/status_matchers.h"

namespace storval::analysis_test {
namespace {

using ValueFunctionsOn = EitherEngine;
INSTANTIATE_TEST_SUITE_P(, ValueFunctionsOn, BothEngines(), EngineName);

TEST_P(ValueFunctionsOn, AreWhatTheLevelFetchesLater) {
  ValuationRequest request = SmallBattery(GetParam());
  request.site.horizon.periods = 2;
  request.site.storages = {{.capacity_mwh = 20,
                            .initial_mwh = 10,
                            .final_min_mwh = 3,
                            .charge_mw = 1,
                            .discharge_mw = 100,
                            .final_value_per_mwh = 5}};
  request.spot = GivenChain{{{.nodes = {{30}, {50}}, .transitions = {{0.25, 0.75}}},
                             {.nodes = {{20}, {80}}, .transitions = {{1, 0}, {0.5, 0.5}}}}};
  ASSERT_OK_AND_ASSIGN(const auto curves,
                       ValueFunctions(*Train(request), {.levels_mwh = {1, 4, 9}}));
  ASSERT_EQ(curves.size(), 4);
  const auto near = [](const std::vector<double>& values) {
    return testing::Pointwise(testing::DoubleNear(1e-3), values);
  };
  // From 1 MWh the final level is out of reach. All above 3 MWh is sold in period 2.
  const std::vector<double> levels = {4, 9};
  using testing::FieldsAre;
  EXPECT_THAT(curves[0], FieldsAre(1, 0, 30, 0.25, levels, near({35, 135}), near({20, 20})));
  EXPECT_THAT(curves[1], FieldsAre(1, 1, 50, 0.75, levels, near({65, 315}), near({50, 50})));
  EXPECT_THAT(curves[3], FieldsAre(2, 1, 80, 0.375, levels, near({20, 45}), near({5, 5})));
}

TEST(ValueFunctions, AreConcaveOnASiteWithEveryKindOfState) {
  ValuationRequest request = SmallBattery();
  request.solver.relative_gap = 1e-3;
  request.site.storages[0].max_cycles_per_day = 1;
  request.site.agent.existing_storages = {{.capacity_mwh = 5, .charge_mw = 4, .discharge_mw = 3}};
  request.site.market.day_ahead = DayAhead{.block_periods = 2, .limit_mw = 5};
  ASSERT_OK_AND_ASSIGN(const auto curves, ValueFunctions(*Train(request), {.storage = 1}));
  ASSERT_EQ(curves.size(), 9);
  for (const ValueCurve& curve : curves) {
    ASSERT_EQ(curve.levels_mwh.size(), 21);
    EXPECT_EQ(curve.levels_mwh.back(), 5);
    for (int i = 0; i < 20; ++i) {
      const double slope = (curve.values[i + 1] - curve.values[i]) / 0.25;
      EXPECT_LE(slope, curve.marginal_values_per_mwh[i] + 1e-4);
      EXPECT_GE(slope, curve.marginal_values_per_mwh[i + 1] - 1e-4);
    }
  }
}

TEST(ValueFunctions, RefuseWhatIsOutOfRange) {
  const auto policy = Train(SmallBattery());
  EXPECT_TRUE(Refused(ValueFunctions(*policy, {.periods = {1, 5}}), "periods[1]: "));
  EXPECT_TRUE(Refused(ValueFunctions(*policy, {.nodes = {3}}), "nodes[0]: "));
  EXPECT_TRUE(Refused(ValueFunctions(*policy, {.levels_mwh = {21}}), "levels_mwh[0]: "));
  EXPECT_TRUE(Refused(ValueFunctions(*policy, {.storage = 1}), "storage: "));
  EXPECT_TRUE(Refused(ValueFunctions(*policy, {.periods = std::vector(4000, 1)}), "in parts"));
}

}  // namespace
}  // namespace storval::analysis_test
