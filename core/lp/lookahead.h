#pragma once

#include <span>

#include "core/lp/stage_solver.h"

namespace storval {

// Asks whether a program without a cost is feasible from one state after another. Not thread-safe.
class Lookahead {
 public:
  // So many feasibility cuts are tried on one decision before it is let pass.
  static constexpr int kMostRounds = 100;

  void Reset(Program program) {
    program_ = std::move(program);
    basis_.active.clear();
  }
  const Program& program() const { return program_; }

  // Null if it is. Else the value and slopes give a feasibility cut, until the next call.
  absl::StatusOr<const StageSolution*> Miss(std::span<const double> state) {
    STORVAL_RETURN_IF_ERROR(solver_.Solve({&program_, state}, basis_, solution_));
    return solution_.kind == StageSolution::Kind::kInfeasible ? &solution_ : nullptr;
  }

 private:
  Program program_;
  StageSolver solver_;
  CutBasis basis_;
  StageSolution solution_;
};

}  // namespace storval
