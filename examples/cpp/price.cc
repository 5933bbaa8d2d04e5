// Prices a battery with the solver itself, and no server.
#include <cstdio>

#include "core/valuation/value.h"

int main() {  // NOLINT(bugprone-exception-escape)
  storval::ValuationRequest request;
  request.site.horizon = {.period = absl::Hours(4), .periods = 6};
  request.site.storages = {{.capacity_mwh = 40, .charge_mw = 10, .discharge_mw = 10}};
  request.spot = storval::MeanReverting{
      .expected_prices = {72, 91, 78, 43, 120, 104}, .mean_reversion = 0.5, .volatility = 20};

  const auto result = storval::Value(request);
  if (!result.ok()) {
    std::fprintf(stderr, "%s\n", result.status().ToString().c_str());
    return 1;
  }
  std::printf("price %.2f\n", result->price.middle());
}
