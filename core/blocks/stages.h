#pragma once

#include <vector>

#include "core/storage/auctions.h"

namespace storval {

// Periods that are planned together. No block that must be backed reaches out of it, nor a slot on
// which a fee is paid.
struct Stage {
  PeriodRange periods;
  // The last period seen at the first of its gates, and at the last. 0 under known prices.
  int seen_first = 0;
  int seen_last = 0;
};

// Stored policies depend on these. Under random prices no block at all reaches out of a stage.
std::vector<Stage> StagesOf(const Auctions& auctions, bool known_prices);

}  // namespace storval
