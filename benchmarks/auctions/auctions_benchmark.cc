#include <benchmark/benchmark.h>

#include "absl/strings/str_format.h"
#include "benchmarks/support/german_markets.h"
#include "core/valuation/value.h"

namespace storval {
namespace {

// All that Value does, the split by market included, on two threads.
void TimeValue(benchmark::State& state, const ValuationRequest& request) {
  for (auto _ : state) {
    const absl::StatusOr<ValuationResult> result = Value(request, {}, {.threads = 2});
    if (!result.ok()) return state.SkipWithError(result.status().ToString().c_str());
    state.SetLabel(
        absl::StrFormat("[%.1f, %.1f] %s after %d", result->price.lower, result->price.upper,
                        result->report.bound_kind == BoundKind::kProven ? "proven" : "statistical",
                        result->report.iterations));
  }
}

void GermanyKnownYears(benchmark::State& state) {
  TimeValue(state, cases::GermanyKnown(8760 * state.range(0), state.range(1)));
}

void GermanyMonthsOnChain(benchmark::State& state) {
  TimeValue(state, cases::GermanyOnChain(720 * state.range(0), 8));
}

// No quick engine serves this.
void GermanyTwoDaysBesideSpot(benchmark::State& state) {
  ValuationRequest request = cases::GermanyOnChain(48, 4);
  request.site.market.spot_limit_mw.reset();
  request.solver.relative_gap = 0.01;
  TimeValue(state, request);
}

BENCHMARK(GermanyTwoDaysBesideSpot)->UseRealTime()->Unit(benchmark::kSecond);
BENCHMARK(GermanyKnownYears)
    ->ArgNames({"years", "periods_per_hour"})
    ->Args({1, 1})
    ->Args({4, 1})
    ->Args({1, 4})
    ->UseRealTime()
    ->Unit(benchmark::kSecond);
BENCHMARK(GermanyMonthsOnChain)->Arg(1)->Arg(4)->UseRealTime()->Unit(benchmark::kSecond);

}  // namespace
}  // namespace storval
