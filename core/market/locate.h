#pragma once

#include <optional>

#include "core/market/price_chain.h"

namespace storval {

// Where an observation lies among a period's nodes: linearly between its neighbours, and at the
// outermost node beyond them. `node_production_mw` leaves out the agent's own, and tells apart
// nodes of one price. A second factor that is not given is taken at its expectation given the
// price.
NodeBlend Locate(const PriceChain& chain, int period, double price,
                 std::optional<double> node_production_mw, std::optional<double> slow_deviation);

}  // namespace storval
