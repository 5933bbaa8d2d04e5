#pragma once

#include <memory>

#include "core/base/run_context.h"
#include "core/base/tagged.h"
#include "core/market/price_process.h"
#include "core/storage/controller.h"
#include "core/storage/site.h"

// The engine BLOCKS: SDDP with a block of the auctions as one step, for sites whose commitments
// need not be states. docs/blocks.md has the method.
namespace storval {

// INVALID_ARGUMENT, from "solver.engine", says what it cannot serve.
absl::Status BlocksApply(const Site& site, const PriceProcess::Outline& prices);

// Thread-safe. An infeasible site gets INVALID_ARGUMENT that names the constraint and the periods.
// Under random prices the bounds may stay apart, and it then stops with kPrecisionLimit.
absl::StatusOr<Pricing> PriceWithBlocks(std::shared_ptr<const Site> site,
                                        std::shared_ptr<const PriceChain> chain,
                                        const SolverOptions& solver, const PricingGoals& goals,
                                        const RunContext& context);

// Reads what its controller wrote. DATA_LOSS if that is damaged.
absl::StatusOr<std::shared_ptr<const Controller>> ReadBlocksController(
    std::shared_ptr<const Site> site, std::shared_ptr<const PriceChain> chain,
    PolicyReader& reader);

// For each node of each period.
double BlocksBytesPerNode(const Site& site);

}  // namespace storval
