#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/base/run_context.h"
#include "core/base/status.h"
#include "core/control/stopping.h"
#include "core/valuation/policy.h"
#include "core/valuation/request.h"

namespace storval {

// The API's ValueResponse defines the fields.
struct ValuationResult {
  // The indifference price is its middle. Not a number where a policy was asked for and the site
  // is infeasible without its storages.
  Bracket price;
  std::optional<Bracket> seller_price;
  std::optional<double> intrinsic_value;
  SolveReport report;
  absl::Duration solve_time;
  SolverOptions solver;  // As in effect: its engine is the one that ran.
  std::optional<Discretization> discretization;
  std::optional<double> discretization_error;
  std::vector<std::string> warnings;
  std::shared_ptr<const Policy> policy;    // If asked for.
  std::vector<std::string> warning_codes;  // One for each of the warnings.
  std::optional<Bracket> model_range;
  std::vector<MarketProfit> markets;
};

struct ValuationGoals {
  bool policy = false;
  bool intrinsic_value = true;  // And the model range, and the markets.
};

// Validates, discretises, trains and prices. Thread-safe.
absl::StatusOr<ValuationResult> Value(const ValuationRequest& request,
                                      const ValuationGoals& goals = {},
                                      const RunContext& context = {});

}  // namespace storval
