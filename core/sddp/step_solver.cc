#include "core/sddp/step_solver.h"

#include <algorithm>
#include <cmath>

#include "core/base/parallel.h"
#include "core/lp/stage_solver.h"

namespace storval {
namespace {

// The box starts this far beyond the problem's largest number, and widens by as much.
constexpr double kBoxWidening = 1000;
// Small LPs take about a microsecond, too little to poll for an interruption at each step. With
// more states than this they are slow enough.
constexpr int kSolvesPerPoll = 128;
constexpr int kMostStatesOfSmallLp = 8;
// Sharing out work costs a few microseconds, which a quicker step does not repay.
constexpr double kLeastSharedNanoseconds = 4'000;

// A rough model, which only chooses the thread count: a fixed part, the pivots on a dense inverse,
// the slopes, and the search through the cuts.
double NanosecondsPerSolve(const Step& step, double cuts, bool with_hull_lp) {
  const int controls = step.outcomes[0].program.control_count();
  return (with_hull_lp ? 1000 : 200) + 10 * controls * controls + 50 * step.state_count() +
         cuts * (step.state_count() + 4) / 4;
}

}  // namespace

StepSolver::StepSolver(const ControlProblem& problem, OuterApproximation& outer,
                       InnerApproximation& inner, const ConflictTracker& conflicts,
                       const RunContext& context)
    : problem_(problem),
      outer_(outer),
      inner_(inner),
      conflicts_(conflicts),
      context_(context),
      caches_(problem.steps.size()) {
  for (const double state : problem.initial_state) box_ = std::max(box_, std::abs(state));
  for (const Step& step : problem.steps) {
    for (const Step::Outcome& outcome : step.outcomes) {
      box_ = std::max(box_, outcome.program.Magnitude());
    }
  }
  WidenBox();
}

void StepSolver::WidenBox() { box_ *= kBoxWidening; }

bool StepSolver::ReuseOptimum(int step, int outcome) {
  int64_t& revision = caches_[step].revisions[outcome];
  if (revision == kNoOptimum) return false;
  if (step + 1 == caches_.size()) return true;
  const int node = problem_.steps[step].outcomes[outcome].node;
  const double future = table_->lower[outcome] - table_->costs[outcome];
  if (!outer_.StillAllows(step + 1, node, revision, table_->NextState(outcome), future)) {
    return false;
  }
  revision = outer_.Revision(step + 1, node);
  const Planes& cuts = outer_.cost_to_go()[step + 1][node].cuts;
  for (const CutBasis::Constraint& constraint : outer_.basis(step, outcome).active) {
    if (constraint.source == CutBasis::Source::kCut) cuts.Touch(constraint.index, iteration_);
  }
  return true;
}

absl::Status StepSolver::SolveLp(int step, int outcome, std::span<const double> state,
                                 StageSolution& solution) {
  thread_local StageSolver solver;
  const Step& data = problem_.steps[step];
  const auto& [node, program] = data.outcomes[outcome];
  const bool last = step + 1 == caches_.size();
  const WeightedFuture future{last ? nullptr : &outer_.cost_to_go()[step + 1][node]};
  CutBasis& basis = outer_.basis(step, outcome);
  if (start_cold_) basis.active.clear();
  const StageLp lp = {&program, state, {&future, last ? 0U : 1U}, 0, box_, iteration_};
  const absl::Status solved = solver.Solve(lp, basis, solution);
  if (start_cold_ && solved.ok()) solver.PreferRest(lp, solution);
  if (const int64_t count = solver.TakeRecoveries()) recoveries_ += count;
  if (solved.ok()) return absl::OkStatus();
  return absl::OutOfRangeError(absl::StrCat(
      "the LP of ", data.label, ", node ", node, " could not be solved (", solved.message(),
      "): bring the request's numbers nearer to each other in size"));
}

absl::Status StepSolver::Decide(int step, int outcome, std::span<const double> state,
                                StageSolution& solution) {
  // The cached optimum belongs to the basis, which is about to move.
  if (!caches_[step].revisions.empty()) caches_[step].revisions[outcome] = kNoOptimum;
  ++solves_;
  STORVAL_RETURN_IF_ERROR(context_.CheckInterruption());
  return SolveLp(step, outcome, state, solution);
}

absl::Status StepSolver::SolveAgainstCuts(int step, int outcome, std::span<const double> state,
                                          size_t entry) {
  thread_local StageSolution solution;
  STORVAL_RETURN_IF_ERROR(SolveLp(step, outcome, state, solution));
  const Step& data = problem_.steps[step];
  const auto& [node, program] = data.outcomes[outcome];
  const bool last = step + 1 == caches_.size();
  OutcomeTable& table = *table_;
  if (solution.kind == StageSolution::Kind::kInfeasible) {
    table.lower[entry] = kInfinity;
    table.costs[entry] = solution.value;
    table.conflicts[entry] = conflicts_.Trace(step, outcome, solution);
  } else {
    const bool boxed = solution.kind == StageSolution::Kind::kBoxed;
    if (boxed) unbounded_ = true;
    if (!boxed && data.sharpen) data.sharpen(outcome, state, solution.slopes);
    table.lower[entry] = boxed || (!last && outer_.cost_to_go()[step + 1][node].cuts.empty())
                             ? -kInfinity
                             : solution.value;
    table.costs[entry] = solution.cost;
  }
  for (int i = 0; i < table.states; ++i) {
    table.slopes[entry * table.states + i] = solution.slopes[i];
  }
  for (int i = 0; i < table.next_count; ++i) {
    table.next_states[entry * table.next_count + i] = solution.next_state[i];
  }
  for (int i = 0; i < table.output_count; ++i) {
    table.outputs[entry * table.output_count + i] =
        program.Evaluate(program.outputs()[i], state.data(), solution.controls.data());
  }
  if (UsesCache(step)) {
    const int64_t revision = last ? 0 : outer_.Revision(step + 1, node);
    caches_[step].revisions[outcome] = std::isfinite(table.lower[entry]) ? revision : kNoOptimum;
  }
  return absl::OkStatus();
}

absl::Status StepSolver::SolveOutcome(int step, int outcome, const TrialStates& trials,
                                      Outcomes which) {
  const Transitions& transitions = *problem_.steps[step].transitions;
  const bool cached = UsesCache(step);
  for (int trial = 0; trial < trials.size(); ++trial) {
    const size_t entry = table_->Entry(trial, outcome);
    if (which == Outcomes::kReachable && transitions.Row(trials.Parent(trial))[outcome] == 0) {
      table_->lower[entry] = table_->upper[entry] = kInfinity;
      if (cached) caches_[step].revisions[outcome] = kNoOptimum;
      continue;
    }
    const std::span<const double> state = trials.State(trial);
    if (!cached || !ReuseOptimum(step, outcome)) {
      STORVAL_RETURN_IF_ERROR(SolveAgainstCuts(step, outcome, state, entry));
    }
    if (inner_.active()) {
      table_->upper[entry] = inner_.Solve(step, outcome, state, *table_, entry, iteration_);
    }
  }
  return absl::OkStatus();
}

int StepSolver::ThreadsFor(int step, int trials) const {
  if (context_.threads <= 1) return 1;
  const Step& data = problem_.steps[step];
  const double cuts = step + 1 < caches_.size() ? outer_.cost_to_go()[step + 1][0].cuts.size() : 0;
  const double nanoseconds =
      NanosecondsPerSolve(data, cuts, inner_.active() && !inner_.HasChords(step)) * trials *
      data.outcomes.size();
  return nanoseconds > kLeastSharedNanoseconds ? context_.threads : 1;
}

void StepSolver::ChooseTable(int step, const TrialStates& trials) {
  Cache& cache = caches_[step];
  table_ = trials.size() == 1 && !start_cold_ ? &cache.table : &scratch_table_;
  if (UsesCache(step) &&
      (cache.revisions.empty() || !std::ranges::equal(trials.State(0), cache.state))) {
    cache.state.assign(trials.State(0).begin(), trials.State(0).end());
    cache.revisions.assign(problem_.steps[step].outcomes.size(), kNoOptimum);
  }
  table_->Shape(problem_.steps[step], trials.size());
}

absl::StatusOr<const OutcomeTable*> StepSolver::Solve(int step, const TrialStates& trials,
                                                      Outcomes which) {
  const Step& data = problem_.steps[step];
  const int64_t solves = trials.size() * data.outcomes.size() * (inner_.active() ? 2 : 1);
  solves_ += solves;
  work_ += solves * data.effort();
  if (work_ >= next_poll_ || data.state_count() > kMostStatesOfSmallLp) {
    next_poll_ = work_ + kSolvesPerPoll;
    STORVAL_RETURN_IF_ERROR(context_.CheckInterruption());
  }
  ChooseTable(step, trials);
  STORVAL_RETURN_IF_ERROR(
      ParallelFor(ThreadsFor(step, trials.size()), data.outcomes.size(),
                  [&](int outcome) { return SolveOutcome(step, outcome, trials, which); }));
  if (unbounded_) unbounded_step_ = std::max(unbounded_step_, step);
  unbounded_.store(false, std::memory_order_relaxed);
  return table_;
}

}  // namespace storval
