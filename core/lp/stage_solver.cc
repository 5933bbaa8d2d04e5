#include "core/lp/stage_solver.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "core/lp/clp_solver.h"
#include "core/lp/dense.h"
#include "core/lp/mps.h"

namespace storval {
namespace {

// A state that meets a feasibility cut up to rounding may miss the constraints behind it by more.
constexpr double kForgivenInfeasibility = 1e-8;
// Forgiven as well: this share of the states' terms in the miss, which is their rounding.
constexpr double kRoundingOfMiss = 1e-12;
// The duals of the elastic LP sum to about 1. A constraint with less is no part of the conflict.
constexpr double kLeastConflictDual = 1e-9;

// Minimises how far the worst row or feasibility cut is missed. Its rows are each row's lower and
// upper end, then the feasibility cuts; `origins` numbers the LP's rows and those cuts in one run.
Program ElasticProgram(const StageLp& lp, std::vector<int>& origins) {
  const Program& program = *lp.program;
  Program elastic(program.state_count());
  if (program.sparse()) elastic.MarkSparse();
  for (const Interval& bounds : program.bounds()) elastic.AddControl(bounds);
  const Expression miss = elastic.AddControl({.lower = 0});
  elastic.SetCost(miss);
  int origin = 0;
  const auto add = [&](const Expression& expression, const Interval& range) {
    elastic.Constrain(expression + miss, {.lower = range.lower});
    elastic.Constrain(expression - miss, {.upper = range.upper});
    origins.resize(elastic.rows().size(), origin++);
  };
  for (const Program::Row& row : program.rows()) add(program.Restate(row.form), row.range);
  for (const WeightedFuture& future : lp.futures) {
    const Planes& feasibility_cuts = future.cost->feasibility_cuts;
    for (int cut = 0; cut < feasibility_cuts.size(); ++cut) {
      Expression height = feasibility_cuts.Intercept(cut);
      for (int i = 0; i < feasibility_cuts.dimension(); ++i) {
        height += feasibility_cuts.Slope(cut, i) * program.Restate(program.next()[i]);
      }
      add(height, {.upper = 0});
    }
  }
  return elastic;
}

bool IsFinal(const absl::Status& of_clp) { return of_clp.ok() || absl::IsAborted(of_clp); }

// The message leaves out the folder, as it may reach a remote caller.
absl::Status SaveFailedLp(const StageLp& lp, const absl::Status& failure) {
  // NOLINTNEXTLINE(concurrency-mt-unsafe): nothing here changes the environment.
  const char* folder = std::getenv("STORVAL_FAILED_LP_DIR");
  if (folder == nullptr || *folder == '\0') return failure;
  const absl::StatusOr<std::string> name = SaveAsMps(ToMatrixLp(lp), folder);
  const std::string note =
      name.ok() ? absl::StrCat("saved as ", *name)
                : absl::StrCat("not saved in STORVAL_FAILED_LP_DIR: ", name.status().message());
  return {failure.code(), absl::StrCat(failure.message(), "; ", note)};
}

}  // namespace

Program Reluctant(Program program) {
  Expression volume;
  for (int i = 0; i < program.trade_count(); ++i) {
    const Expression trade = program.Control(i);
    volume += program.bounds()[i].lower >= 0 ? trade : program.Greatest({{trade, -1 * trade}});
  }
  program.SetCost(program.Restate(program.cost()) + kReluctance * volume);
  return program;
}

bool StageSolver::SolveBySimplex(const StageLp& lp, CutBasis& basis, StageSolution& solution) {
  if (!lp.program->sparse())
    return simplex_.Solve(lp, basis, solution) == CutSimplex::Result::kOptimal;
  if (!sparse_simplex_) sparse_simplex_ = std::make_unique<SparseSimplex>();
  return sparse_simplex_->Solve(lp, basis, solution) == CutSimplex::Result::kOptimal;
}

absl::Status StageSolver::MeasureInfeasibility(const StageLp& lp, StageSolution& solution) {
  std::vector<int> origins;
  const Program elastic = ElasticProgram(lp, origins);
  const StageLp elastic_lp{.program = &elastic, .state = lp.state, .box = lp.box};
  CutBasis basis;
  if (!SolveBySimplex(elastic_lp, basis, solution)) {
    STORVAL_RETURN_IF_ERROR(SolveWithClp(elastic_lp, solution, recoveries_));
  }
  const std::vector<double> duals = std::move(solution.row_duals);
  const int rows = lp.program->rows().size();
  solution.row_duals.assign(rows, 0);
  solution.conflicting_cuts.clear();
  for (int i = 0; i < duals.size(); ++i) {
    if (std::abs(duals[i]) < kLeastConflictDual) continue;
    if (origins[i] < rows) {
      solution.row_duals[origins[i]] = duals[i];
    } else {
      solution.conflicting_cuts.push_back(origins[i] - rows);
    }
  }
  solution.kind = StageSolution::Kind::kInfeasible;
  solution.controls.pop_back();
  solution.Apply(*lp.program, lp.state);
  return absl::OkStatus();
}

absl::Status StageSolver::Solve(const StageLp& lp, CutBasis& basis, StageSolution& solution) {
  if (SolveBySimplex(lp, basis, solution)) return absl::OkStatus();
  absl::Status recovered = Recover(lp, solution);
  if (absl::IsAborted(recovered)) recovered = absl::OutOfRangeError(recovered.message());
  return recovered.ok() ? recovered : SaveFailedLp(lp, recovered);
}

void StageSolver::PreferRest(const StageLp& lp, StageSolution& solution) {
  if (solution.kind != StageSolution::Kind::kOptimal || !solution.maybe_tied) return;
  const auto volume_of = [&](const StageSolution& of) {
    double volume = 0;
    for (int i = 0; i < lp.program->trade_count(); ++i) volume += std::abs(of.controls[i]);
    return volume;
  };
  if (volume_of(solution) == 0) return;
  const Program reluctant = Reluctant(*lp.program);
  StageLp perturbed = lp;
  perturbed.program = &reluctant;
  CutBasis basis;
  StageSolution restful;
  if (!Solve(perturbed, basis, restful).ok() || restful.kind != solution.kind) return;
  const double loss = restful.value - kReluctance * volume_of(restful) - solution.value;
  if (loss > 10 * dense::Tolerance(solution.value) ||
      volume_of(restful) > volume_of(solution) - dense::Tolerance(0)) {
    return;
  }
  std::copy_n(restful.controls.begin(), solution.controls.size(), solution.controls.begin());
  solution.Apply(*lp.program, lp.state);
}

absl::Status StageSolver::Recover(const StageLp& lp, StageSolution& solution) {
  const bool large =
      !lp.program->sparse() && lp.program->control_count() >= CutSimplex::kMostVariables;
  if (large) {
    if (absl::Status tried = SolveWithClp(lp, solution, recoveries_); IsFinal(tried)) return tried;
  }

  STORVAL_RETURN_IF_ERROR(MeasureInfeasibility(lp, solution));
  double magnitude = 0;
  for (int i = 0; i < lp.state.size(); ++i) magnitude += std::abs(solution.slopes[i] * lp.state[i]);
  const double rounding = kRoundingOfMiss * magnitude;
  if (solution.value > kForgivenInfeasibility + rounding) return absl::OkStatus();

  // A wider LP costs no more, so its cut is still valid.
  ++recoveries_;
  StageLp widened = lp;
  if (solution.value > 0) widened.slack = 2 * solution.value + rounding;
  CutBasis cold;
  if (SolveBySimplex(widened, cold, solution)) return absl::OkStatus();
  if (absl::Status tried = SolveWithClp(widened, solution, recoveries_); IsFinal(tried))
    return tried;
  widened.slack += kForgivenInfeasibility + rounding;
  return SolveWithClp(widened, solution, recoveries_);
}

}  // namespace storval
