#pragma once

#include <memory>

#include "core/base/run_context.h"
#include "core/base/tagged.h"
#include "core/storage/controller.h"
#include "core/storage/outline.h"
#include "core/valuation/request.h"

namespace storval {

// The one place that knows which engines there are.

// Resolves AUTO, and refuses an engine that does not apply.
absl::StatusOr<Engine> ChooseEngine(const Site& site, const PriceProcess::Outline& prices,
                                    Engine requested);

// For `nodes` over all periods.
ResourceEstimate EstimateOn(Engine engine, const Site& site, bool random_interest, double nodes,
                            bool keep_policy);

absl::StatusOr<Pricing> PriceWith(Engine engine, std::shared_ptr<const Site> site,
                                  std::shared_ptr<const PriceChain> chain,
                                  const SolverOptions& solver, const PricingGoals& goals,
                                  const RunContext& context);

// Reads what Controller::Write wrote. DATA_LOSS if it is damaged.
absl::StatusOr<std::shared_ptr<const Controller>> ReadController(
    Engine engine, std::shared_ptr<const Site> site, std::shared_ptr<const PriceChain> chain,
    PolicyReader& reader);

}  // namespace storval
