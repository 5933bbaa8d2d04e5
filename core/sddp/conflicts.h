#pragma once

#include <tuple>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "core/control/problem.h"
#include "core/lp/stage_lp.h"

namespace storval {

// Constraints that cannot be met together.
struct Conflict {
  static constexpr int kMostNames = 4;  // As many as a message can usefully list.

  int step = 0;                                // The last that they belong to.
  absl::InlinedVector<int, kMostNames> names;  // Indices into ControlProblem::constraint_names.

  auto Members() { return std::tie(step, names); }
};

// Keeps the conflict behind each feasibility cut, so that a refusal can name the constraints.
// Threads may add to different parents of a step together. The problem must outlive it.
class ConflictTracker {
 public:
  explicit ConflictTracker(const ControlProblem& problem);

  // The rows that have a dual in an infeasible LP's solution, and the conflicts of such cuts.
  Conflict Trace(int step, int outcome, const StageSolution& solution) const;
  // To be called once for each new feasibility cut.
  void Add(int step, int parent, const Conflict& conflict) {
    conflicts_[step][parent].push_back(conflict);
  }
  // INVALID_ARGUMENT that names the constraints and the step behind a feasibility cut of step 0.
  absl::Status Explain(int cut) const;

  auto Members() { return std::tie(conflicts_); }

 private:
  const ControlProblem* problem_;
  std::vector<std::vector<std::vector<Conflict>>> conflicts_;  // By step, parent and cut.
};

}  // namespace storval
