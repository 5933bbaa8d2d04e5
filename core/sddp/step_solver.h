#pragma once

#include <atomic>
#include <cstdint>
#include <tuple>
#include <vector>

#include "core/base/run_context.h"
#include "core/sddp/conflicts.h"
#include "core/sddp/inner_approximation.h"
#include "core/sddp/outcome_table.h"
#include "core/sddp/outer_approximation.h"
#include "core/sddp/trial_states.h"

namespace storval {

// Solves the LPs of a step's outcomes at trial states: against the next step's cuts and, while the
// inner approximation is active, against its hulls. Not thread-safe; it uses the context's threads
// itself. All that it is given must outlive it.
class StepSolver {
 public:
  enum class Outcomes {
    kReachable,  // From the trial state's parent. The others get infinite bounds.
    kAll,
  };

  StepSolver(const ControlProblem& problem, OuterApproximation& outer, InnerApproximation& inner,
             const ConflictTracker& conflicts, const RunContext& context);

  // The table lasts until the next call. OUT_OF_RANGE if no method solves an LP, or the context's
  // interruption.
  absl::StatusOr<const OutcomeTable*> Solve(int step, const TrialStates& trials, Outcomes which);
  // One outcome's LP against the cuts.
  absl::Status Decide(int step, int outcome, std::span<const double> state,
                      StageSolution& solution);
  // How many threads the work on so many trial states of the step repays.
  int ThreadsFor(int step, int trials) const;

  const ControlProblem& problem() const { return problem_; }
  const OuterApproximation& outer() const { return outer_; }
  // Cuts and points that an LP uses are marked with it.
  int iteration() const { return iteration_; }
  void set_iteration(int iteration) { iteration_ = iteration; }
  // From now on, ties between optima break as they do for a stored policy, which keeps no bases.
  void StartCold() { start_cold_ = true; }
  // See StageLp::box.
  void WidenBox();
  // The last step that had an unbounded LP since the last call, or -1.
  int TakeUnboundedStep() { return std::exchange(unbounded_step_, -1); }
  int64_t solves() const { return solves_; }
  // The same, each weighed by Step::effort.
  int64_t work() const { return work_; }
  int64_t recoveries() const { return recoveries_; }

  auto Members() {
    return std::tie(caches_, scratch_table_, box_, iteration_, unbounded_step_, solves_, work_,
                    recoveries_);
  }

 private:
  static constexpr int64_t kNoOptimum = -1;

  // A step's solutions at the last trial state that came alone. A backward pass repeats the states
  // of the forward pass, and most optima survive the one cut that was added in between.
  struct Cache {
    std::vector<double> state;
    OutcomeTable table;
    std::vector<int64_t> revisions;  // For each outcome: of the next node's cuts, or kNoOptimum.

    auto Members() { return std::tie(state, table, revisions); }
  };

  void ChooseTable(int step, const TrialStates& trials);
  bool UsesCache(int step) const { return table_ == &caches_[step].table; }
  absl::Status SolveOutcome(int step, int outcome, const TrialStates& trials, Outcomes which);
  bool ReuseOptimum(int step, int outcome);
  absl::Status SolveLp(int step, int outcome, std::span<const double> state,
                       StageSolution& solution);
  absl::Status SolveAgainstCuts(int step, int outcome, std::span<const double> state, size_t entry);

  const ControlProblem& problem_;
  OuterApproximation& outer_;
  InnerApproximation& inner_;
  const ConflictTracker& conflicts_;
  const RunContext& context_;
  std::vector<Cache> caches_;  // By step.
  OutcomeTable scratch_table_;
  OutcomeTable* table_ = nullptr;
  bool start_cold_ = false;
  double box_ = 1;
  int iteration_ = 0;
  int unbounded_step_ = -1;
  int64_t solves_ = 0;
  int64_t work_ = 0;
  int64_t next_poll_ = 0;
  std::atomic<bool> unbounded_ = false;
  std::atomic<int64_t> recoveries_ = 0;
};

}  // namespace storval
