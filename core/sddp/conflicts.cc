#include "core/sddp/conflicts.h"

#include <algorithm>

namespace storval {

ConflictTracker::ConflictTracker(const ControlProblem& problem) : problem_(&problem) {
  for (const Step& step : problem.steps) conflicts_.emplace_back(step.transitions->parents);
}

Conflict ConflictTracker::Trace(int step, int outcome, const StageSolution& solution) const {
  const auto& [node, program] = problem_->steps[step].outcomes[outcome];
  Conflict conflict{.step = step};
  auto& names = conflict.names;
  for (int row = 0; row < program.rows().size(); ++row) {
    const int name = program.rows()[row].name;
    if (solution.row_duals[row] != 0 && name != Program::kUnnamed) names.push_back(name);
  }
  for (const int cut : solution.conflicting_cuts) {
    const Conflict& later = conflicts_[step + 1][node][cut];
    conflict.step = std::max(conflict.step, later.step);
    names.insert(names.end(), later.names.begin(), later.names.end());
  }
  std::ranges::sort(names);
  const size_t distinct = std::unique(names.begin(), names.end()) - names.begin();
  names.resize(std::min<size_t>(distinct, Conflict::kMostNames));
  return conflict;
}

absl::Status ConflictTracker::Explain(int cut) const {
  const Conflict& conflict = conflicts_[0][0][cut];
  const std::string& label = problem_->steps[conflict.step].label;
  if (conflict.names.empty()) {
    return absl::InvalidArgumentError(absl::StrCat("the problem is infeasible in ", label));
  }
  std::string message;
  for (int i = 0; i < conflict.names.size(); ++i) {
    const auto& [path, description] = problem_->constraint_names[conflict.names[i]];
    if (i == 0) {
      message = absl::StrCat(path, ": ", description, description.empty() ? "" : " ",
                             "cannot be kept in ", label);
    } else {
      absl::StrAppend(&message, i == 1 ? " together with " : " and ",
                      description.empty() ? path : description);
    }
  }
  return absl::InvalidArgumentError(absl::StrCat(message, ", so the problem is infeasible"));
}

}  // namespace storval
