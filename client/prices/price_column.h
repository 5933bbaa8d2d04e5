#pragma once

#include <optional>
#include <vector>

#include "client/prices/frame.h"

namespace storval::prices {

// `taken` are the columns that hold times.
absl::StatusOr<int> ChoosePriceColumn(const Frame& frame, const std::vector<int>& taken,
                                      const ReadOptions& options, Remarks& remarks);

// The price per MWh in each of `rows`; nothing where it is marked as missing.
absl::StatusOr<std::vector<std::optional<double>>> ReadPriceCells(
    const Frame& frame, int column, const std::vector<const Row*>& rows, const ReadOptions& options,
    Remarks& remarks);

}  // namespace storval::prices
