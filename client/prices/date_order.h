#pragma once

#include <vector>

#include "client/prices/frame.h"
#include "client/prices/stamp_text.h"

namespace storval::prices {

struct DatedRow {
  const Row* row;
  WrittenDate date;
};

// Whether 01/02/2024 is in January or February, from all the dates of a frame.
absl::StatusOr<DateOrder> SettleDateOrder(const Frame& frame, const std::vector<DatedRow>& dates,
                                          const ReadOptions& options, Remarks& remarks);

}  // namespace storval::prices
