#pragma once

#include "client/cli/series_options.h"

namespace storval::cli {

// --known-prices: replaces the request's horizon and spot model, and gives each auction without
// prices its column.
absl::Status TakeKnownPrices(const PriceFileOptions& files, const SeriesOptions& series,
                             Session& session, v1::ValueRequest& request);

}  // namespace storval::cli
