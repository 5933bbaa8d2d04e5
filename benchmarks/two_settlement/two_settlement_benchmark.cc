#include <benchmark/benchmark.h>

#include <cmath>

#include "absl/strings/str_format.h"
#include "benchmarks/support/cases.h"
#include "core/valuation/value.h"

namespace storval {
namespace {

constexpr int kMonthDays = 30;

// The battery on 8 nodes, with a day-ahead market that closes at noon, to 0.5%.
ValuationRequest DayAheadAndSpot(int days, double fee, double aversion, int periods_per_hour = 1) {
  ValuationRequest request = cases::Battery(24 * days * periods_per_hour, periods_per_hour);
  request.site.horizon.time_zone = absl::FixedTimeZone(2 * 3600);
  request.site.market = {.buy_fee_per_mwh = fee,
                         .sell_fee_per_mwh = fee,
                         .day_ahead = DayAhead{.gate_closure = absl::Hours(12), .limit_mw = 15}};
  request.site.agent.utility = ExponentialUtility{aversion};
  request.discretization.nodes = 8;
  request.solver.relative_gap = 0.005;
  return request;
}

// The same market as a backed auction with a fee, whose known prices are off the spot's mean.
ValuationRequest AsAuction(ValuationRequest request) {
  Auction auction = {.name = "day-ahead",
                     .gate_closure = absl::Hours(12),
                     .product_length = absl::Hours(1),
                     .prices = std::get<MeanReverting>(request.spot).mean,
                     .fee_per_mwh = 0.1};
  for (int i = 0; i < auction.prices.size(); ++i) auction.prices[i] += 3 * std::sin(1.0 * i * i);
  request.site.market.day_ahead.reset();
  request.site.market.auctions = {auction};
  return request;
}

ValuationRequest On(ValuationRequest request, Discretization::Method method, int nodes) {
  request.discretization = {method, nodes};
  return request;
}

ValuationRequest ToGap(ValuationRequest request, double relative_gap) {
  request.solver.relative_gap = relative_gap;
  return request;
}

void TwoSettlement(benchmark::State& state, const ValuationRequest& request) {
  for (auto _ : state) {
    const absl::StatusOr<ValuationResult> result =
        Value(request, {.intrinsic_value = false}, {.threads = 2});
    if (!result.ok()) return state.SkipWithError(result.status().ToString().c_str());
    if (result->solver.engine != Engine::kTwoSettlement) {
      return state.SkipWithError("AUTO chose another engine");
    }
    const Bracket& price = result->price;
    state.SetLabel(absl::StrFormat("[%.0f, %.0f] %.2f%% after %d", price.lower, price.upper,
                                   100 * price.width() / price.lower, result->report.iterations));
  }
}

#define STORVAL_CASE(name, request)               \
  BENCHMARK_CAPTURE(TwoSettlement, name, request) \
      ->Unit(benchmark::kSecond)                  \
      ->Iterations(1)                             \
      ->MeasureProcessCPUTime()                   \
      ->UseRealTime()

constexpr auto kMoments = Discretization::Method::kMomentMatching;
STORVAL_CASE(Month, DayAheadAndSpot(kMonthDays, 1.5, 0));
STORVAL_CASE(MonthOnMoments, On(DayAheadAndSpot(kMonthDays, 1.5, 0), kMoments, 8));
STORVAL_CASE(MonthHighFees, DayAheadAndSpot(kMonthDays, 4, 0));
STORVAL_CASE(MonthAverse, DayAheadAndSpot(kMonthDays, 1.5, 1e-4));
STORVAL_CASE(MonthBacked, AsAuction(DayAheadAndSpot(kMonthDays, 1.5, 0)));
STORVAL_CASE(MonthBackedAverse, AsAuction(DayAheadAndSpot(kMonthDays, 1.5, 1e-4)));
STORVAL_CASE(MonthDefaultGap, ToGap(DayAheadAndSpot(kMonthDays, 1.5, 0), 0.001));
STORVAL_CASE(MonthOn16Nodes, On(DayAheadAndSpot(kMonthDays, 1.5, 0), kMoments, 16));
STORVAL_CASE(MonthOfQuarterHours, AsAuction(DayAheadAndSpot(kMonthDays, 1.5, 0, 4)));
STORVAL_CASE(Year, DayAheadAndSpot(365, 1.5, 0));

}  // namespace
}  // namespace storval
