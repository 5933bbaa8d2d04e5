#include "core/analysis/sweep.h"

#include <cmath>
#include <map>

#include "tests/analysis/requests.h"
#include "tests/support/status_matchers.h"

namespace storval::analysis_test {
namespace {

absl::StatusOr<std::map<int, SweepPoint>> RunSweep(const ValuationRequest& request,
                                                   const std::vector<SweepAxis>& axes,
                                                   const RunContext& context = {}) {
  std::map<int, SweepPoint> points;
  STORVAL_RETURN_IF_ERROR(Sweep(request, axes, context, [&](const SweepPoint& point) {
    EXPECT_TRUE(points.emplace(point.index, point).second);
    return absl::OkStatus();
  }));
  return points;
}

using SweepOn = EitherEngine;
INSTANTIATE_TEST_SUITE_P(, SweepOn, BothEngines(), EngineName);

TEST_P(SweepOn, EachPointIsWhatValueAnswersAtAnyThreadCount) {
  for (const int threads : {1, 2}) {
    ValuationRequest request = SmallBattery(GetParam());
    request.site.storages[0].charge_mw = 5;
    ASSERT_OK_AND_ASSIGN(const auto points,
                         RunSweep(request, {{"volatility", {10, 30}}, {"power_mw", {2, 4, 8}}},
                                  {.threads = threads}));
    ASSERT_EQ(points.size(), 6);
    for (const auto& [index, point] : points) {
      const double volatility = ModelOf(request).volatility = index < 3 ? 10 : 30;
      const double power = request.site.storages[0].discharge_mw = 2 << index % 3;
      request.site.storages[0].charge_mw = power / 2;
      EXPECT_THAT(point.values, testing::ElementsAre(volatility, power));
      EXPECT_EQ(point.result.value().price.middle(), PriceOf(request));
    }
  }
}

TEST(Sweep, GoesOnPastARefusedPoint) {
  ASSERT_OK_AND_ASSIGN(const auto points, RunSweep(SmallBattery(), {{"capacity_mwh", {1, 10}}}));
  EXPECT_TRUE(Refused(points.at(0).result, "storages[0].initial_mwh: "));
  ASSERT_OK(points.at(1).result);
}

TEST(Sweep, RefusesWhatNoPointEscapes) {
  const auto refused = [](const std::vector<SweepAxis>& axes, const std::string& part) {
    ValuationRequest request = SmallBattery();
    request.site.agent.utility = CvarUtility{};
    return Refused(RunSweep(request, axes), part);
  };
  EXPECT_TRUE(refused({}, "axes: "));
  EXPECT_TRUE(refused({{"colour", {1}}}, "axes[0].parameter: is \"colour\", must be one of"));
  EXPECT_TRUE(refused({{"power_mw", {1}}, {"power_mw", {1}}}, "axes[1].parameter: "));
  EXPECT_TRUE(refused({{"power_mw", {}}}, "axes[0].values: "));
  EXPECT_TRUE(refused({{"power_mw", {NAN}}}, "axes[0].values: "));
  EXPECT_TRUE(refused({{"nodes", {2.5}}}, "whole number"));
  EXPECT_TRUE(refused({{"risk_aversion", {1}}}, "not exponential"));
  EXPECT_TRUE(refused({{"capacity_mwh", {1, 2}}}, "request.storages[0].initial_mwh: "));
  const std::vector<double> many(101, 1);
  EXPECT_TRUE(refused({{"power_mw", many}, {"volatility", many}}, "makes 10201 points"));
}

TEST(Sweep, EndsWhenItsListenerLeaves) {
  int heard = 0;
  const absl::Status status = Sweep(SmallBattery(), {{"power_mw", std::vector(100, 1.0)}},
                                    {.threads = 2}, [&](const SweepPoint&) {
                                      ++heard;
                                      return absl::CancelledError("gone");
                                    });
  EXPECT_TRUE(absl::IsCancelled(status));
  EXPECT_EQ(heard, 1);
}

}  // namespace
}  // namespace storval::analysis_test
