#pragma once

#include "client/cli/series_options.h"

namespace storval::cli {

// What `market` needs of the files, and the drivers. See ReportReadings for what is said of them.
absl::StatusOr<v1::PriceHistory> ReadHistory(const PriceFileOptions& files,
                                             const SeriesOptions& series, const v1::Market& market,
                                             Session& session, absl::string_view flag = "--prices");

}  // namespace storval::cli
