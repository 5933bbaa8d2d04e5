#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/base/run_context.h"
#include "core/valuation/policy.h"

namespace storval {

inline int ExposedPrices(const Site& site) {
  return site.horizon.periods * (1 + site.market.auctions.size());
}

// PriceProcess::PriceResponses, for the policy's chain.
PriceChain PriceResponses(const Policy& policy);

// Paths fall into this many independent batches, whose spread gives the sampling error.
inline constexpr int kExposureBatches = 16;

// The derivatives of the site's certainty equivalent under a policy. By the envelope theorem they
// are risk-adjusted expectations of its trades, so nothing is solved again.
struct Exposure {
  // Each batch's estimate of the derivative to each period's expected spot price, and then to the
  // prices of each of market.auctions.
  std::array<std::vector<double>, kExposureBatches> to_prices;
  double to_cash = 1;     // The derivative to cash at time 0.
  int64_t decisions = 0;  // Calls of the dispatcher, which the paths share where they meet.
};

struct ExposureOptions {
  int paths = kExposureBatches;  // A multiple of kExposureBatches.
  uint64_t seed = 0;
  double paid = 0;  // Taken from the agent's cash at time 0.
};

// Where wealth matters, it holds a number for each path and period. Thread-safe.
absl::StatusOr<Exposure> MeasureExposure(const Policy& policy, const ExposureOptions& options,
                                         const RunContext& context);

}  // namespace storval
