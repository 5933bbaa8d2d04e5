#pragma once

#include <algorithm>

#include "core/market/price_process.h"
#include "core/storage/site.h"

namespace storval {

// What the choice of an engine needs to know of a chain that has been made.
inline PriceProcess::Outline OutlineOf(const PriceChain& chain) {
  PriceProcess::Outline outline{.random_interest = HasRandomInterest(chain),
                                .random_production = HasRandomProduction(chain)};
  for (const PriceChain::Period& period : chain.periods) {
    outline.most_nodes = std::max<int>(outline.most_nodes, period.prices.size());
    for (const double mw : period.net_production_mw) outline.production |= mw != 0;
  }
  return outline;
}

}  // namespace storval
