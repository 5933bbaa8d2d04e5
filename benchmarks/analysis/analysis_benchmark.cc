#include <benchmark/benchmark.h>

#include "benchmarks/support/cases.h"
#include "core/analysis/bids.h"
#include "core/analysis/hedges.h"
#include "core/analysis/sweep.h"

namespace storval {
namespace {

// A month of hours, at 8 capacities and 8 powers.
std::vector<double> SweepBounds(int threads) {
  const std::vector<SweepAxis> axes = {{"capacity_mwh", {10, 15, 20, 25, 30, 35, 40, 45}},
                                       {"power_mw", {4, 6, 8, 10, 12, 14, 16, 18}}};
  std::vector<double> bounds(2 * 64);
  const absl::Status status =
      Sweep(cases::Battery(720), axes, {.threads = threads}, [&](const SweepPoint& point) {
        STORVAL_RETURN_IF_ERROR(point.result.status());
        bounds[2 * point.index] = point.result->price.lower;
        bounds[2 * point.index + 1] = point.result->price.upper;
        return absl::OkStatus();
      });
  return status.ok() ? bounds : std::vector<double>();
}

void SweepOnThreads(benchmark::State& state) {
  const std::vector<double> on_one_thread = SweepBounds(1);
  for ([[maybe_unused]] auto run : state) {
    if (on_one_thread.empty() || SweepBounds(state.range(0)) != on_one_thread) {
      state.SkipWithError("the sweep failed, or its numbers depend on the threads");
      break;
    }
  }
}
BENCHMARK(SweepOnThreads)->Arg(1)->Arg(2)->UseRealTime()->Unit(benchmark::kMillisecond);

void BidCurveOfAnHour(benchmark::State& state) {
  const auto policy = Value(cases::BatteryWeek(), {.policy = true})->policy;
  for ([[maybe_unused]] auto run : state) {
    state.counters["points"] = Bids(*policy, {.period = 12, .state = {{10}}})->points.size();
  }
}
BENCHMARK(BidCurveOfAnHour)->Unit(benchmark::kMillisecond);

// By hours in the horizon, with the default paths and the sensitivities.
void HedgesOfHours(benchmark::State& state) {
  const auto policy = Value(cases::Battery(state.range(0)), {.policy = true})->policy;
  for ([[maybe_unused]] auto run : state) {
    const HedgeReport report = *Hedges(*policy, {});
    state.counters["paths"] = report.paths;
    state.counters["largest_error_mwh"] =
        std::ranges::max(report.periods, {}, &HedgeReport::Delta::standard_error_mwh)
            .standard_error_mwh;
  }
}
BENCHMARK(HedgesOfHours)->Arg(168)->Arg(8784)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace storval
