#pragma once

#include "core/storage/day_ahead.h"
#include "core/storage/site.h"

namespace storval {

// Cuts stretches out of a valid site, each in time that depends on its own length alone.
// Immutable. The site must outlive it.
class SiteSlicer {
 public:
  explicit SiteSlicer(const Site& whole);

  // The site in `periods`, which become its horizon. Its initial state, its final terms and any
  // market.day_ahead are still those of the whole, and block_periods count from its own start.
  Site Slice(PeriodRange periods) const;

 private:
  const Site& whole_;
  Site without_series_;
};

}  // namespace storval
