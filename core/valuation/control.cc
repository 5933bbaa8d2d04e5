#include "core/valuation/control.h"

#include <algorithm>

#include "core/sddp/sddp.h"
#include "core/valuation/control_policy.h"

namespace storval {
namespace {

constexpr double kDefaultControlAbsoluteGap = 1e-9;

std::optional<int> CashState(const ControlRequest& request) {
  const std::vector<ControlModel::State>& states = request.problem.states;
  const auto state = std::ranges::find(states, request.cash_state, &ControlModel::State::name);
  return state == states.end() ? std::nullopt : std::optional<int>(state - states.begin());
}

}  // namespace

absl::Status Validate(const ControlRequest& request) {
  STORVAL_RETURN_IF_ERROR(Within("problem", Validate(request.problem)));
  if (request.without) STORVAL_RETURN_IF_ERROR(Within("without", Validate(*request.without)));
  FieldChecker check;
  if (!request.cash_state.empty()) {
    check.Require(request.without.has_value(), "cash_state", "needs `without`, to price against");
    check.Require(CashState(request).has_value(), "cash_state", "is \"", request.cash_state,
                  "\", must be a state of the problem");
  }
  check.Number("exponential_utility.risk_aversion", request.risk_aversion, kNotNegative);
  check.Require(request.solver.engine == Engine::kAuto || request.solver.engine == Engine::kSddp,
                "solver.engine", "is ",
                request.solver.engine == Engine::kLevelDp ? "LEVEL_DP" : "an engine for sites",
                ", but a control problem needs SDDP");
  STORVAL_RETURN_IF_ERROR(check.status());
  return Within("solver", Validate(request.solver));
}

ResourceEstimate EstimateResources(const ControlRequest& request) {
  ResourceEstimate estimate;
  for (const ControlModel* model :
       {&request.problem, request.without ? &*request.without : nullptr}) {
    if (model == nullptr) continue;
    estimate.memory_bytes += EstimateMemoryBytes(*model);
    for (const ControlModel::Stage& stage : model->stages) {
      estimate.work += (1.0 * stage.node_count() + stage.edges.size()) * stage.noise_count() *
                       (1.0 + model->states.size() + stage.before.size());
    }
  }
  return estimate;
}

absl::StatusOr<ControlResult> SolveControl(const ControlRequest& request, bool keep_policy,
                                           const RunContext& context) {
  const absl::Time started = context.Now();
  STORVAL_RETURN_IF_ERROR(Validate(request));
  TranslatedModel translated = Translate(request.problem, "problem");
  ControlProblem without;
  if (request.without) without = Translate(*request.without, "without").problem;
  translated.problem.risk = without.risk = {.aversion = request.risk_aversion};
  SolverOptions solver = request.solver;
  solver.absolute_gap = solver.absolute_gap.value_or(kDefaultControlAbsoluteGap);
  const SddpTask task{.problem = &translated.problem,
                      .without = request.without ? &without : nullptr,
                      .payment = {.state = CashState(request)},
                      .without_note = " (in `without`)",
                      .cost = true,
                      .policy = true};
  STORVAL_ASSIGN_OR_RETURN(SddpResult solved, SolveWithSddp(task, solver, context));
  if (!solved.cost) return absl::InternalError("SDDP ended without bounds on the cost");
  ControlResult result{*solved.cost, solved.price, std::move(solved.report)};
  const auto policy =
      MakeControlPolicy(request.problem, std::move(translated), std::move(solved.cost_to_go));
  if (!request.problem.stages[0].before.empty()) {
    STORVAL_ASSIGN_OR_RETURN(ControlDecision first, policy->Decide({}));
    result.first_controls = std::move(first.controls);
  }
  if (keep_policy) result.policy = policy;
  result.solve_time = context.Now() - started;
  return result;
}

}  // namespace storval
