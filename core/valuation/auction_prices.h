#pragma once

#include "core/valuation/request.h"

namespace storval {

// Whether each of a valid site's auctions has prices, from itself or from the chain's nodes, and
// the nodes have no others. Errors carry the request's paths.
absl::Status ValidateAuctionPrices(const Site& site, const SpotModel& spot);

}  // namespace storval
