#pragma once

#include "core/storage/auctions.h"

namespace storval {

// Dispatcher::Step for a state from which no decision keeps the site's limits. It decides as from
// the nearest state that has such a decision. That state only just has one, so the decision heads
// for the limits as quickly as power allows. No storage gives what it lacks, or takes what it has
// no room for, even if the connection's or the spot limit is then passed.
absl::Status StepTowardsLimits(const Auctions& auctions, const PriceChain& chain,
                               Dispatcher& dispatcher, const PeriodMarket& market, SiteState& state,
                               Dispatch& dispatch);

}  // namespace storval
