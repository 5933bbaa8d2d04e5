#pragma once

#include <span>
#include <vector>

#include "core/storage/auction_schedule.h"
#include "core/storage/site.h"

namespace storval {

// That of market.day_ahead. Without such a market, every range is empty.
class DayAheadSchedule : public AuctionSchedule {
 public:
  explicit DayAheadSchedule(const Site& site);
};

// The most that one commitment may be, and what was booked for a period before the horizon began.
// Both are 0 without such a market.
double CommitmentLimitMw(const Site& site);
double BookedMw(const Site& site, int period);

// The day-ahead price of each period in `due`, premium included, for a commitment made in `node`
// of `period`.
std::vector<double> DayAheadPrices(const Site& site, const PriceChain& chain, int period, int node,
                                   PeriodRange due);

// Those of market.day_ahead.committed_mw.
std::vector<double> BookedPrices(const Site& site, const PriceChain& chain);

// For a site whose horizon is valid. Errors start with "market.day_ahead".
absl::Status ValidateDayAhead(const Site& site);

}  // namespace storval
