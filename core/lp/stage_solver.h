#pragma once

#include <memory>

#include "core/base/status.h"
#include "core/lp/cut_simplex.h"
#include "core/lp/sparse_simplex.h"
#include "core/lp/stage_lp.h"

namespace storval {

// The cost of a unit traded that breaks ties: far above the LPs' tolerances, and far below a real
// gain.
inline constexpr double kReluctance = 1e-7;
// The program with that cost on its trades.
Program Reluctant(Program program);

// Solves stage LPs: by CutSimplex or SparseSimplex where that can certify its answer, else by CLP.
// Not thread-safe.
class StageSolver {
 public:
  // `basis` belongs to this program and these futures. An infeasible or unbounded LP is a kind of
  // solution; an error says that no method could solve it. If the environment variable
  // STORVAL_FAILED_LP_DIR names a folder, that LP is saved there, and the error names its file.
  absl::Status Solve(const StageLp& lp, CutBasis& basis, StageSolution& solution);

  // Replaces the controls of `lp`'s solution with equally good ones that trade the least. Its value
  // and slopes stay, as they hold at every optimum.
  void PreferRest(const StageLp& lp, StageSolution& solution);

  // Solves that were tried again another way, since the last call.
  int64_t TakeRecoveries() { return std::exchange(recoveries_, 0); }

 private:
  bool SolveBySimplex(const StageLp& lp, CutBasis& basis, StageSolution& solution);
  absl::Status Recover(const StageLp& lp, StageSolution& solution);
  absl::Status MeasureInfeasibility(const StageLp& lp, StageSolution& solution);

  CutSimplex simplex_;
  std::unique_ptr<SparseSimplex> sparse_simplex_;  // Made when it is first needed.
  int64_t recoveries_ = 0;
};

}  // namespace storval
