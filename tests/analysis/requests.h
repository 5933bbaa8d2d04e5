#pragma once

#include <gtest/gtest.h>

#include <memory>

#include "core/valuation/value.h"

namespace storval::analysis_test {

// 10 MW and 20 MWh over four hours that straddle the end of a month in Berlin, on three nodes.
inline ValuationRequest SmallBattery(Engine engine = Engine::kAuto) {
  ValuationRequest request = {
      .site = {.horizon = {.start = absl::FromUnixSeconds(1738357200), .periods = 4},
               .storages = {{.capacity_mwh = 20,
                             .initial_mwh = 6,
                             .charge_mw = 10,
                             .discharge_mw = 10,
                             .charge_efficiency = 0.95,
                             .discharge_efficiency = 0.9,
                             .discharge_cost_per_mwh = 2}}},
      .spot =
          MeanReverting{
              .expected_prices = {41, 27, 72, 56}, .mean_reversion = 0.4, .volatility = 22},
      .discretization = {Discretization::Method::kGaussHermite, 3},
      .solver = {.engine = engine, .relative_gap = 1e-7}};
  EXPECT_TRUE(absl::LoadTimeZone("Europe/Berlin", &request.site.horizon.time_zone));
  return request;
}

inline MeanReverting& ModelOf(ValuationRequest& request) {
  return std::get<MeanReverting>(request.spot);
}

inline std::shared_ptr<const Policy> Train(const ValuationRequest& request) {
  return Value(request, {.policy = true, .intrinsic_value = false}).value().policy;
}

inline double PriceOf(const ValuationRequest& request) {
  return Value(request, {.intrinsic_value = false}).value().price.middle();
}

class EitherEngine : public testing::TestWithParam<Engine> {};

inline auto BothEngines() { return testing::Values(Engine::kLevelDp, Engine::kSddp); }
inline std::string EngineName(const testing::TestParamInfo<Engine>& info) {
  return info.param == Engine::kLevelDp ? "LevelDp" : "Sddp";
}

}  // namespace storval::analysis_test
