// Whole valuations, from validation to the intrinsic value, on one thread. Peak memory is the
// process's, so read it from a run of one benchmark alone.

#include <benchmark/benchmark.h>
#include <sys/resource.h>

#include "benchmarks/support/cases.h"
#include "core/valuation/value.h"

namespace storval {
namespace {

constexpr int kHoursInYear = 8784;

void Measure(benchmark::State& state, const ValuationRequest& request, ValuationGoals goals = {}) {
  absl::StatusOr<ValuationResult> result;
  for ([[maybe_unused]] auto run : state) {
    result = absl::UnknownError("");  // Frees the policy before the next is made.
    result = Value(request, goals);
  }
  if (!result.ok() || result->report.stop_reason != StopReason::kGapReached) {
    state.SkipWithError(result.ok() ? "the gap was not met" : result.status().ToString().c_str());
    return;
  }
  state.counters["price"] = result->price.middle();
  state.counters["gap"] = result->price.width() / result->price.lower;
  state.counters["passes"] = result->report.iterations;
  if (result->discretization) state.counters["nodes"] = result->discretization->nodes;
  if (result->policy) state.counters["policy_MB"] = result->policy->MemoryBytes() / 1e6;
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  state.counters["peak_MB"] = usage.ru_maxrss * 1024 / 1e6;
}

// The paper's Table 1, by the number of nodes.
void Paper(benchmark::State& state) { Measure(state, cases::Paper(state.range(0))); }
BENCHMARK(Paper)->RangeMultiplier(2)->Range(1, 64)->Unit(benchmark::kMillisecond);

// What QuantLib can price too: the continuous process, without losses or risk aversion.
void PaperLossless(benchmark::State& state) {
  ValuationRequest request = cases::Paper(0);
  request.site.storages[0].self_discharge_per_day = 0;
  request.site.agent.utility = {};
  Measure(state, request);
}
BENCHMARK(PaperLossless)->Unit(benchmark::kMillisecond);

// What a backtest solves at every step.
void TwoDaysWithPolicy(benchmark::State& state) {
  ValuationRequest request = cases::Battery(48);
  request.site.agent.utility = {};
  Measure(state, request, {.policy = true, .intrinsic_value = false});
}
BENCHMARK(TwoDaysWithPolicy)->Unit(benchmark::kMillisecond);

void BatteryWeek(benchmark::State& state) { Measure(state, cases::BatteryWeek()); }
BENCHMARK(BatteryWeek)->Unit(benchmark::kMillisecond);

void BatteryYears(benchmark::State& state) {
  Measure(state, cases::Battery(kHoursInYear * state.range(0)));
}
BENCHMARK(BatteryYears)->Arg(1)->Arg(10)->Unit(benchmark::kMillisecond);

void KnownPricesYear(benchmark::State& state) {
  ValuationRequest request = cases::Battery(kHoursInYear);
  request.spot = KnownPrices{std::get<MeanReverting>(request.spot).mean};
  request.discretization = {};
  Measure(state, request);
}
BENCHMARK(KnownPricesYear)->Unit(benchmark::kMillisecond);

void QuarterHourYearWithPolicy(benchmark::State& state) {
  ValuationRequest request = cases::Battery(4 * kHoursInYear, 4);
  request.discretization = {};
  Measure(state, request, {.policy = true});
}
BENCHMARK(QuarterHourYearWithPolicy)->Unit(benchmark::kMillisecond);

// The moves, and so the grid, differ from hour to hour.
void SolarFarmYear(benchmark::State& state) {
  ValuationRequest request = cases::Battery(kHoursInYear);
  for (int hour = 0; hour < kHoursInYear; ++hour) {
    const double sun = -std::cos(hour * std::numbers::pi / 12) * (1 + 0.4 * std::sin(hour / 70.0));
    request.site.agent.net_production_mw.push_back(15 * std::max(sun, 0.0));
  }
  request.site.agent.curtailable = true;
  request.site.market = {.buy_fee_per_mwh = 1.5, .import_limit_mw = 6, .export_limit_mw = 12};
  Measure(state, request);
}
BENCHMARK(SolarFarmYear)->Unit(benchmark::kMillisecond);

// A hundred hours of storage, so that a period's move is small beside a cell of the grid.
void ReservoirYear(benchmark::State& state) {
  ValuationRequest request = cases::Battery(kHoursInYear);
  request.site.storages[0].capacity_mwh = 1000;
  request.site.storages[0].inflow_mw.assign(kHoursInYear, 1);
  Measure(state, request);
}
BENCHMARK(ReservoirYear)->Unit(benchmark::kMillisecond);

// One decision, as Simulate makes them: paths move through time together, on the chain's nodes or
// between them, in an order that a processor cannot learn.
void Step(benchmark::State& state, bool on_nodes) {
  constexpr int kPaths = 128;
  const auto policy = Value(cases::BatteryWeek(), {.policy = true})->policy;
  std::vector<PeriodMarket> markets;
  for (int i = 0; i < 168 * kPaths; ++i) {
    const double shock = std::sin(1.0 * i * i);
    const Observation seen = on_nodes ? Observation{.node = static_cast<int>(8 + 5 * shock)}
                                      : Observation{.price = 70 + 50 * shock};
    markets.push_back(*policy->Observe(i / kPaths + 1, seen));
  }
  const std::unique_ptr<Dispatcher> dispatcher = policy->controller().NewDispatcher();
  std::vector<SiteState> states(kPaths, policy->InitialState());
  Dispatch dispatch;
  while (state.KeepRunningBatch(markets.size())) {
    for (size_t i = 0; i < markets.size(); ++i) {
      benchmark::DoNotOptimize(dispatcher->Step(markets[i], states[i % kPaths], dispatch));
    }
  }
}
BENCHMARK_CAPTURE(Step, OnNodes, true);
BENCHMARK_CAPTURE(Step, BetweenNodes, false);

}  // namespace
}  // namespace storval
