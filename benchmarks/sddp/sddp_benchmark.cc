#include <benchmark/benchmark.h>

#include "absl/strings/str_format.h"
#include "benchmarks/sddp/plain_sddp.h"
#include "benchmarks/support/cases.h"
#include "core/storage_sddp/site_model.h"
#include "core/valuation/value.h"

namespace storval {
namespace {

void TimeSddp(benchmark::State& state, ValuationRequest request, int threads = 1) {
  request.solver.engine = Engine::kSddp;
  for (auto _ : state) {
    const absl::StatusOr<ValuationResult> result =
        Value(request, {.intrinsic_value = false}, {.threads = threads});
    if (!result.ok()) return state.SkipWithError(result.status().ToString().c_str());
    // Counters print six digits, too few to compare bounds by.
    state.SetLabel(
        absl::StrFormat("[%.6f, %.6f] %s after %d", result->price.lower, result->price.upper,
                        result->report.bound_kind == BoundKind::kProven ? "proven" : "statistical",
                        result->report.iterations));
  }
}

ValuationRequest ForIterations(ValuationRequest request, int iterations) {
  request.solver = {.relative_gap = 0, .absolute_gap = 0, .max_iterations = iterations};
  return request;
}

void PaperIterations(benchmark::State& state) {
  TimeSddp(state, ForIterations(cases::Paper(8), state.range(0)));
}

void PaperIterationsPlain(benchmark::State& state) {
  const ValuationRequest request = cases::Paper(8);
  const PriceChain chain = Value(request, {.policy = true}).value().policy->chain();
  const SiteModel model(request.site, chain, true);
  const ControlProblem problem = model.Problem();
  for (auto _ : state) {
    const double cost = PlainSddp(problem, state.range(0));
    state.SetLabel(
        absl::StrFormat("[none, %.6f]", -cost / model.treasury().PaymentFrom(0, 0).per_unit));
  }
}

// The paper's Table 1 has 500 iterations for each number of nodes.
void PaperTable(benchmark::State& state) {
  TimeSddp(state, ForIterations(cases::Paper(state.range(0)), 500));
}

void PaperToGap(benchmark::State& state) { TimeSddp(state, cases::Paper(state.range(0))); }

void BatteryWeek(benchmark::State& state) { TimeSddp(state, cases::BatteryWeek()); }

void CycleLimitWeek(benchmark::State& state) {
  ValuationRequest request = cases::BatteryWeek();
  request.site.storages[0].max_cycles_per_day = 1.5;
  TimeSddp(state, request, state.range(0));
}

void CycleLimitKnownYear(benchmark::State& state) {
  ValuationRequest request = cases::Battery(8784);
  request.site.storages[0].max_cycles_per_day = 1.5;
  request.spot = KnownPrices{std::get<MeanReverting>(request.spot).mean};
  request.discretization = {};
  TimeSddp(state, request);
}

void CvarWeekToOnePercent(benchmark::State& state) {
  ValuationRequest request = cases::BatteryWeek();
  request.site.agent.utility = CvarUtility{.weight = 0.5, .tail = 0.1};
  request.solver.relative_gap = 0.01;
  TimeSddp(state, request, 2);
}

void OnThreads(benchmark::internal::Benchmark* runs) {
  runs->ArgName("threads")->Arg(1)->Arg(2)->UseRealTime()->Unit(benchmark::kSecond);
}

void SolarDayAhead(benchmark::State& state) {
  TimeSddp(state, cases::SolarDayAhead(168), state.range(0));
}

BENCHMARK(PaperIterations)->Arg(200)->Arg(500)->Unit(benchmark::kMillisecond);
BENCHMARK(PaperIterationsPlain)->Arg(200)->Arg(500)->Unit(benchmark::kMillisecond);
BENCHMARK(PaperTable)->RangeMultiplier(2)->Range(1, 64)->Unit(benchmark::kMillisecond);
BENCHMARK(PaperToGap)->RangeMultiplier(2)->Range(1, 64)->Unit(benchmark::kMillisecond);
BENCHMARK(BatteryWeek)->Unit(benchmark::kMillisecond);
BENCHMARK(CycleLimitKnownYear)->Unit(benchmark::kMillisecond);
BENCHMARK(CycleLimitWeek)->Apply(OnThreads);
BENCHMARK(SolarDayAhead)->Apply(OnThreads);
BENCHMARK(CvarWeekToOnePercent)->UseRealTime()->Unit(benchmark::kSecond);

}  // namespace
}  // namespace storval
