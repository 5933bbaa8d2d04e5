#pragma once

#include <optional>

#include "client/cli/price_options.h"

namespace storval::cli {

bool TradesSpot(const v1::Market& market);
// The index of the first auction that has no `prices` of its own.
std::optional<int> FirstAuctionWithoutPrices(const v1::Market& market);

// --known-prices: replaces the request's horizon and spot model, and gives each auction without
// prices the column that has its name. The first reading's summary stays with the session.
absl::Status TakeKnownPrices(const PriceFileOptions& files, Session& session,
                             v1::ValueRequest& request);

}  // namespace storval::cli
