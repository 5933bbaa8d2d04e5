#include <benchmark/benchmark.h>

#include "benchmarks/support/cases.h"
#include "core/simulation/simulation.h"
#include "core/valuation/value.h"

namespace storval {
namespace {

void SimulateBatteryWeek(benchmark::State& state, PathSource source, bool bands) {
  const auto policy = Value(cases::BatteryWeek(), {.policy = true}).value().policy;
  const SimulationOptions options{.paths = {.source = source, .path_count = 10'000},
                                  .include_bands = bands};
  for (auto _ : state) {
    state.counters["mean"] = SimulatePolicy(*policy, options).value().terminal_wealth.mean;
  }
}
BENCHMARK_CAPTURE(SimulateBatteryWeek, chain, PathSource::kChain, false)
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(SimulateBatteryWeek, chain_with_bands, PathSource::kChain, true)
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(SimulateBatteryWeek, continuous, PathSource::kContinuous, false)
    ->Unit(benchmark::kMillisecond);

void DiscretizePaper(benchmark::State& state) {
  const ValuationRequest request = cases::Paper(0);
  const Discretization nodes{.nodes = static_cast<int>(state.range(0))};
  for (auto _ : state) {
    benchmark::DoNotOptimize(Discretize(request.spot, nodes, request.site.horizon).value());
  }
}
BENCHMARK(DiscretizePaper)->Arg(17)->Arg(125)->Unit(benchmark::kMicrosecond);

}  // namespace
}  // namespace storval
