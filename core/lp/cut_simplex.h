#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <tuple>
#include <vector>

#include "core/lp/dense.h"
#include "core/lp/stage_lp.h"

namespace storval {

// The constraints that held with equality at an LP's last optimum, factorised. They stay dual
// feasible when the state changes and when cuts are added, so the next solve starts from them.
struct CutBasis {
  enum class Source : uint8_t { kBound, kBox, kRow, kCut, kFeasibilityCut };
  struct Constraint {
    Source source = Source::kBound;
    int8_t sign = 1;  // 1 for a lower end, -1 for an upper one.
    bool equality = false;
    uint8_t future = 0;
    int index = 0;
  };

  // Follows Planes::Prune on the cuts of the LP's only future.
  void Renumber(const std::vector<int>& new_index);

  std::vector<Constraint> active;  // Empty for a cold start.
  std::vector<double> matrices;    // The constraints' normals, then their inverse.
  int updates = 0;

  auto Members() { return std::tie(active, matrices, updates); }
};

// A dual simplex method (Koberstein 2005, with the ratio test of Harris 1973; docs/model.md has the
// references) for a StageLp with few variables and many cuts. It takes the LP as
//
//   minimise c . z  subject to  a_i . z >= b_i(x),    z = (controls, costs of the futures),
//
// and never forms the cuts as rows: it looks for the highest one at the next state.
//
// It reports the dual value, sum_i y_i b_i(x), once it has checked against the LP's own data that
// y >= 0 and sum_i y_i a_i = c. Neither depends on x, so by weak duality that affine function lies
// below the optimum at every state: it is a valid cut.
//
// Not thread-safe; it holds only scratch space.
class CutSimplex {
 public:
  // The dense inverse costs the square of this for each pivot. A larger LP is left to CLP.
  static constexpr int kMostVariables = 160;

  enum class Result {
    kOptimal,
    kOptimalAtBox,  // The value and the duals are right, but a control lies needlessly far out.
    kGaveUp,        // Infeasible, unbounded, too large, or numerically in doubt.
  };
  Result Solve(const StageLp& lp, CutBasis& basis, StageSolution& solution);

 protected:
  // Relative to the largest cost, a dual this near to 0 is rounding.
  static constexpr double kDualTolerance = 1e-12;
  // Relative to the duals' size, how far the certificate of an optimum may be missed.
  static constexpr double kCertificateTolerance = 1e-10;

  struct Violation {
    CutBasis::Constraint constraint;
    double amount = 0;
  };
  struct FutureScratch {
    int variable = -1;  // Which one stands for its cost, if it has cuts.
    std::vector<double> heights;
  };

  void Load(const StageLp& lp);
  CutBasis::Constraint BoundOf(int control, double reduced_cost) const;
  void ChooseColdBasis(CutBasis& basis);
  bool StartCold(CutBasis& basis);
  bool Refresh(CutBasis& basis, bool invert);
  const Planes& PlanesOf(const CutBasis::Constraint& constraint) const;
  double RightHandSide(const CutBasis::Constraint& constraint) const;
  void Normal(const CutBasis::Constraint& constraint, double* normal) const;
  Violation FindViolatedRow() const;
  Violation FindViolatedPlane();
  bool Exchange(const Violation& violation, CutBasis& basis);
  // `apply(i, residual)` takes active normal i, times its dual, from the residual, and returns its
  // product with the solution.
  template <typename Apply>
  bool Certified(const CutBasis& basis, const Apply& apply);
  Result Report(const CutBasis& basis, StageSolution& solution) const;

  const StageLp* lp_ = nullptr;
  int controls_ = 0;
  int size_ = 0;  // The controls, and a variable for each future with cuts.
  bool shares_heights_ = false;
  double dual_tolerance_ = 0;
  std::vector<FutureScratch> futures_;
  std::vector<Term> fixed_next_;
  std::vector<Term> moving_next_;
  std::vector<double> scratch_;
  // These point into scratch_.
  double* objective_ = nullptr;
  double* primal_ = nullptr;
  double* duals_ = nullptr;
  double* entering_ = nullptr;
  double* coordinates_ = nullptr;
  double* row_offsets_ = nullptr;
  double* next_offsets_ = nullptr;
};

// Checks the optimum against the LP's own data, so that no error in the inverse can reach a cut:
// the duals have the right signs and add up to the objective, and the active constraints are tight.
template <typename Apply>
bool CutSimplex::Certified(const CutBasis& basis, const Apply& apply) {
  double* residual = entering_;
  std::copy_n(objective_, size_, residual);
  double dual_size = (1 / kDualTolerance) * dual_tolerance_;  // The largest cost.
  double primal_size = 0;
  for (int i = 0; i < size_; ++i) {
    dual_size += std::abs(duals_[i]);
    primal_size += std::abs(primal_[i]);
  }
  for (int i = 0; i < size_; ++i) {
    if (duals_[i] < -kCertificateTolerance * dual_size && !basis.active[i].equality) return false;
    const double wanted = RightHandSide(basis.active[i]);
    const double miss = std::abs(apply(i, residual) - wanted);
    if (!(miss <= 10 * dense::Tolerance(primal_size + std::abs(wanted)))) return false;
  }
  return std::all_of(residual, residual + size_, [&](double entry) {
    return std::abs(entry) <= kCertificateTolerance * dual_size;
  });
}

}  // namespace storval
