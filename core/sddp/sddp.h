#pragma once

#include <optional>

#include "core/base/run_context.h"
#include "core/control/problem.h"
#include "core/control/stopping.h"
#include "core/sddp/cost_to_go.h"
#include "core/sddp/trainer.h"

namespace storval {

// How a price is paid at time 0. Paying 1 takes `per_unit` from a state, or, where there is none,
// adds as much to the cost.
struct Payment {
  std::optional<int> state;
  std::optional<int> state_without;  // The same state in the other problem, for a seller's price.
  double per_unit = 1;
};

// The problems are borrowed.
struct SddpTask {
  const ControlProblem* problem = nullptr;
  const ControlProblem* without = nullptr;  // If set, the gap applies to the price.
  Payment payment;
  std::string without_note;  // Added to a refusal of `without`.
  bool seller_price = false;
  bool cost = false;                       // Whether the cost is wanted as well as the price.
  bool policy = false;                     // Whether the cuts will be asked about any state.
  std::optional<UpperBoundMethod> method;  // Default: chosen for each problem.
};

struct SddpResult {
  std::optional<Bracket> cost;
  std::optional<Bracket> price;
  std::optional<Bracket> seller_price;
  SolveReport report;
  CostToGo cost_to_go;  // Of `problem`.
};

// Markov SDDP (paper, section 3.3) and the indifference price of its equation (3). Thread-safe.
// An infeasible or unbounded problem gets INVALID_ARGUMENT that names the step.
absl::StatusOr<SddpResult> SolveWithSddp(const SddpTask& task, const SolverOptions& options,
                                         const RunContext& context);

}  // namespace storval
