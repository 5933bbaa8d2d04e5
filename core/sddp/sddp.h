#pragma once

#include <optional>

#include "core/base/run_context.h"
#include "core/control/problem.h"
#include "core/control/stopping.h"
#include "core/sddp/cost_to_go.h"
#include "core/sddp/expected_outputs.h"
#include "core/sddp/upper_bound_method.h"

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
  // For a policy that decides on other LPs than the steps' own, and so has other ties.
  bool policy_replans = false;
  bool outputs = false;  // Whether the programs' outputs are wanted.
};

struct SddpResult {
  std::optional<Bracket> cost;
  std::optional<Bracket> price;
  std::optional<Bracket> seller_price;
  SolveReport report;
  CostToGo cost_to_go;            // Of `problem`.
  std::vector<Estimate> outputs;  // Its policy's expectation of their sums over the steps.
};

// Stochastic dual dynamic programming (Pereira and Pinto 1991) on a Markov chain (Philpott and de
// Matos 2012), as in the paper's section 3.3. docs/model.md has the references and a glossary. It
// solves the Bellman equation, the paper's (4) with the risk measure rho for the expectation:
//
//   Q_t(j, x) = min over u of  cost_tj(x, u) + J_{t+1}(node_tj, next_tj(x, u)),
//   J_t(i, x) = rho_i[Q_t(., x)],    J_T = 0,
//
// where j is an outcome of step t, and rho_i weighs the outcomes as they follow node i. The cost is
// J_0 at the initial state, and the price is the root of the paper's (3): see search.h.
//
// A cost's lower bound comes from cuts, and is always proven. Its upper bound comes from the
// UpperBoundMethod. Each end of a price rests on one problem's upper bound. With `bound_kind`
// kProven, both ends of each bracket hold up to the LPs' tolerances. With kStatistical, an end that
// rests on sampling holds with about 97.5% confidence. That is so at each `stop_reason`:
//
//   kGapReached      The bracket is within the options' gap. A statistical bound was drawn on fresh
//                    paths in the last iteration, as it is at the other stops.
//   kIterationLimit, The bracket is wider than was asked for. The run passes the limit only while
//   kTimeLimit       it has no finite bracket, and gives up with RESOURCE_EXHAUSTED.
//   kPrecisionLimit  The bracket is wider too, and has stopped narrowing.
//   kMemoryLimit     The context's share of memory could not grow. The bracket may be wider, and
//   the
//                    policy has fewer cuts. At every other stop the share has changed nothing.
//
// The gap applies to the price if there is one. The cost beside it may then be wider or absent,
// unless the task asks for it.
//
// Thread-safe. An infeasible or unbounded problem gets INVALID_ARGUMENT that names the step, and an
// LP that no method solves OUT_OF_RANGE.
absl::StatusOr<SddpResult> SolveWithSddp(const SddpTask& task, const SolverOptions& options,
                                         const RunContext& context);

}  // namespace storval
