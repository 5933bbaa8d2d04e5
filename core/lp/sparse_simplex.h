#pragma once

#include <vector>

#include "core/lp/cut_simplex.h"
#include "core/lp/sparse_lu.h"

namespace storval {

// CutSimplex's method, with its certificate, for a program that spans many periods: sparse factors
// stand in for the dense inverse. Most of such a program's controls cost nothing, so the costs are
// perturbed against stalling, and the constraint to add is chosen by Devex weights (Harris 1973).
//
// Not thread-safe; it holds only scratch space.
class SparseSimplex : private CutSimplex {
 public:
  Result Solve(const StageLp& lp, CutBasis& basis, StageSolution& solution);

 private:
  // The bounds and then the rows are numbered in one run.
  void LoadRanges();
  void AppendNormal(const CutBasis::Constraint& constraint, SparseVectors& normals);
  bool Crash(CutBasis& basis);
  bool Refresh(const CutBasis& basis, bool factorize);
  void Perturb(const CutBasis& basis);
  void ComputeDuals(const double* objective);
  Violation FindViolatedRange() const;
  int ChooseLeaving(const CutBasis& basis);
  bool Enter(const Violation& violation, CutBasis& basis);
  void Advance(const Violation& violation, int leaving, const CutBasis::Constraint& left);
  bool Verified(const CutBasis& basis);

  SparseLu factors_;
  SparseVectors normals_;
  SparseVectors entering_normal_;
  std::vector<std::vector<Term>> columns_;  // For each control, its entries among the ranges.
  std::vector<Interval> ranges_;
  std::vector<double> values_;
  std::vector<double> misses_;
  std::vector<double> weights_;
  std::vector<double> changes_;
  std::vector<int> changed_;
  std::vector<double> perturbed_;
  std::vector<double> zeros_;
  std::vector<Term> nonzeros_;
};

}  // namespace storval
