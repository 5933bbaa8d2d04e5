#pragma once

#include "core/storage/controller.h"
#include "core/storage/site.h"

namespace storval {

// What a refusal of the baseline adds.
inline constexpr char kWithoutStorages[] =
    " without the storages, which therefore have no indifference price";

// The site that the priced storages are compared with. They are still listed in it, for its units.
// Auctions in which it can do nothing without them have a limit of 0, which spares their states.
Site BaselineOf(const Site& site, const PriceChain& chain, const PricingGoals& goals);

}  // namespace storval
