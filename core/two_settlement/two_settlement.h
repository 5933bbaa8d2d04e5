#pragma once

#include <memory>

#include "core/base/run_context.h"
#include "core/base/tagged.h"
#include "core/storage/controller.h"
#include "core/storage/site.h"
#include "core/two_settlement/scope.h"

// TWO_SETTLEMENT: one storage that commits in one energy auction, and trades the rest on the spot
// market. Cuts at the gates bound its value from above, and a policy that commits by the gate's
// node bounds it from below. Both are proven. docs/two-settlement.md gives the method.
//
// Every function here is thread-safe, and takes a site and a chain that have been validated.

namespace storval {

// Makes ever finer passes until the gap is met, a limit is reached, or a pass hardly narrows the
// bracket. A site that cannot meet its constraints gets INVALID_ARGUMENT with the field. The
// controller shares ownership of `site` and `chain`.
absl::StatusOr<Pricing> PriceWithTwoSettlement(std::shared_ptr<const Site> site,
                                               std::shared_ptr<const PriceChain> chain,
                                               const SolverOptions& solver,
                                               const PricingGoals& goals,
                                               const RunContext& context);

// Reads what the controller's Write wrote for the same site and chain. DATA_LOSS if it is damaged.
absl::StatusOr<std::shared_ptr<const Controller>> ReadTwoSettlementController(
    std::shared_ptr<const Site> site, std::shared_ptr<const PriceChain> chain,
    PolicyReader& reader);

}  // namespace storval
