#pragma once

#include <vector>

#include "core/two_settlement/policy.h"

namespace storval::two_settlement {

// Pricing::markets, for a site with market.auctions. It carries the probability of each node, level
// and commitment forward, and shares a level between its neighbours on the grid, as the chords do.
absl::StatusOr<std::vector<MarketProfit>> ExpectedIncomes(const Problem& problem,
                                                          const Policy& policy,
                                                          level_dp::Poll poll);

}  // namespace storval::two_settlement
