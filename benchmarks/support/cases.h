#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "core/valuation/request.h"

namespace storval::cases {

// The example of the paper's section 5: 5 MWh over 30 days, on Gauss-Hermite nodes. With no nodes,
// the service chooses the discretisation.
inline ValuationRequest Paper(int nodes) {
  ValuationRequest request;
  request.site = {.horizon = {.start = absl::FromUnixSeconds(1451606400),
                              .period = absl::Hours(24),
                              .periods = 30},
                  .storages = {{.capacity_mwh = 5,
                                .charge_mw = 1.0 / 24,
                                .discharge_mw = 1.0 / 24,
                                .self_discharge_per_day = 0.05}},
                  .market = {.annual_interest_rate = 0.03717241130254778},
                  .agent = {.utility = ExponentialUtility{1e-4}}};
  request.spot = MeanReverting{
      .transform = Transform::kLogarithm,
      .mean = {3.786005, 3.574918, 3.376667, 3.77974,  3.810842, 3.812192, 3.552328, 3.505091,
               3.294004, 3.095753, 3.498825, 3.529928, 3.555192, 3.845346, 3.798108, 3.587021,
               3.38877,  3.791843, 3.822945, 3.839892, 3.938756, 3.891518, 3.680431, 3.48218,
               3.885253, 3.916355, 3.930005, 3.953032, 3.905795, 3.694708},
      .mean_reversion = 0.46,
      .volatility = 0.39};
  if (nodes > 0) {
    request.discretization = {Discretization::Method::kGaussHermite, nodes};
    request.solver.relative_gap = 1e-4;
  }
  return request;
}

// 10 MW and 20 MWh with losses and wear, on 16 Gauss-Hermite nodes around a typical week of
// hourly prices that repeats.
inline ValuationRequest Battery(int periods, int periods_per_hour = 1) {
  static const std::vector<double> week = {
      67.96, 62.58, 59.73, 58.22, 58.91, 64.37, 78.82,  92.97,  90.15,  75.33,  61.69, 52.37,
      45.19, 41.25, 42.98, 52.58, 67.15, 88.1,  103.79, 115.28, 110.92, 93.3,   82.67, 71.47,
      71.94, 66.55, 63.71, 62.2,  62.88, 68.35, 82.79,  96.95,  94.12,  79.31,  65.66, 56.35,
      49.17, 45.23, 46.96, 56.55, 71.12, 92.08, 107.77, 119.26, 114.9,  97.27,  86.64, 75.45,
      75.83, 70.45, 67.6,  66.09, 66.78, 72.24, 86.69,  100.84, 98.02,  83.2,   69.56, 60.24,
      53.06, 49.12, 50.85, 60.44, 75.02, 95.97, 111.66, 123.15, 118.79, 101.17, 90.54, 79.34,
      73.52, 68.13, 65.29, 63.78, 64.46, 69.93, 84.37,  98.53,  95.71,  80.89,  67.24, 57.93,
      50.75, 46.81, 48.54, 58.13, 72.7,  93.66, 109.35, 120.84, 116.48, 98.85,  88.23, 77.03,
      66.02, 60.63, 57.79, 56.28, 56.96, 62.43, 76.87,  91.03,  88.2,   73.39,  59.74, 50.43,
      43.25, 39.31, 41.04, 50.63, 65.2,  86.16, 101.85, 113.34, 108.98, 91.35,  80.72, 69.53,
      48.82, 43.43, 40.58, 39.07, 39.76, 45.23, 59.67,  73.82,  71.0,   56.18,  42.54, 33.23,
      26.05, 22.11, 23.83, 33.43, 48.0,  68.96, 84.65,  96.13,  91.78,  74.15,  63.52, 52.33,
      35.85, 30.46, 27.61, 26.11, 26.79, 32.26, 46.7,   60.85,  58.03,  43.22,  29.57, 20.26,
      13.08, 9.14,  10.87, 20.46, 35.03, 55.99, 71.68,  83.16,  78.81,  61.18,  50.55, 39.36};
  MeanReverting spot{.transform = Transform::kIdentity,
                     .mean_reversion = 0.12,
                     .volatility = 20,
                     .step = absl::Hours(1)};
  for (int i = 0; i < periods; ++i) spot.mean.push_back(week[i / periods_per_hour % week.size()]);
  return {.site = {.horizon = {.start = absl::FromUnixSeconds(1714946400),
                               .period = absl::Hours(1) / periods_per_hour,
                               .periods = periods},
                   .storages = {{.capacity_mwh = 20,
                                 .charge_mw = 10,
                                 .discharge_mw = 10,
                                 .charge_efficiency = 0.95,
                                 .discharge_efficiency = 0.95,
                                 .discharge_cost_per_mwh = 2}},
                   .agent = {.utility = ExponentialUtility{1e-4}}},
          .spot = std::move(spot),
          .discretization = {Discretization::Method::kGaussHermite, 16}};
}

inline ValuationRequest BatteryWeek() {
  ValuationRequest request = Battery(168);
  request.site.market = {.buy_fee_per_mwh = 1.5, .sell_fee_per_mwh = 0.5};
  return request;
}

// A battery with a cycle limit beside a solar farm, trading daily day-ahead blocks on 8 nodes. For
// 168 periods it is examples/solar-day-ahead.json.
inline ValuationRequest SolarDayAhead(int periods) {
  ValuationRequest request = Battery(periods);
  Site& site = request.site;
  site.horizon.start = absl::FromUnixSeconds(1748815200);
  site.horizon.time_zone = absl::FixedTimeZone(2 * 3600);
  site.storages[0].max_cycles_per_day = 1.5;
  site.market = {.buy_fee_per_mwh = 1.5,
                 .sell_fee_per_mwh = 1.5,
                 .import_limit_mw = 10,
                 .export_limit_mw = 15,
                 .day_ahead = DayAhead{.gate_closure = absl::Hours(12), .limit_mw = 15}};
  site.agent = {.curtailable = true, .utility = ExponentialUtility{5e-5}};
  const std::vector<double> clearness = {0.9, 1, 0.6, 0.75, 1, 0.85, 0.95};
  for (int i = 0; i < periods; ++i) {
    const double sun = std::max(0.0, std::sin(std::numbers::pi * (i % 24 - 5.5) / 15));
    site.agent.net_production_mw.push_back(
        std::round(1500 * clearness[i / 24 % 7] * std::pow(sun, 1.5)) / 100);
  }
  std::get<MeanReverting>(request.spot).volatility = 12;
  request.discretization = {.nodes = 8};
  request.solver.relative_gap = 0.01;
  return request;
}

}  // namespace storval::cases
