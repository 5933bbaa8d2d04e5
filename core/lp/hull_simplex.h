#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/control/problem.h"
#include "core/lp/planes.h"

namespace storval {

// Minimise a program's cost plus an upper bound on the future: a convex combination of states
// whose cost is bounded, moved along rays. Everything is borrowed.
struct HullLp {
  const Program* program = nullptr;
  std::span<const double> state;
  const Planes* points = nullptr;  // A point's slopes are its state, its intercept minus its cost.
  std::span<const Step::Ray> rays;
  int time = 0;  // For Planes::Touch.
};

// Where the last solve of an LP ended. Variables are numbered: controls, one slack for each
// equation, rays, points.
struct HullBasis {
  // Follows Planes::Prune.
  void RenumberPoints(const std::vector<int>& new_index);

  enum class Place : int8_t { kBasic, kLower, kUpper, kZero };
  std::vector<int> basic;     // Empty for a cold start.
  std::vector<Place> places;  // Of all variables but the points.
  std::vector<double> inverse;
  int updates = 0;
};

// A primal simplex method for LPs with few equations and many points, which are priced like cuts.
// Not thread-safe; it holds only scratch space.
class HullSimplex {
 public:
  static constexpr int kMostEquations = 100;

  // The cost of a solution that was checked to be feasible, and is optimal unless rounding got in
  // the way. Infinity if none was found. Either way it bounds the true cost from above.
  double Solve(const HullLp& lp, HullBasis& basis);

 private:
  struct Candidate {
    int variable = -1;
    double direction = 1;
  };

  void Load(const HullLp& lp);
  void StartCold(HullBasis& basis) const;
  bool Refresh(HullBasis& basis, bool invert);
  const double* Column(int variable);
  double Cost(int variable) const;
  Interval Bounds(int variable) const;
  double RestingValue(const HullBasis& basis, int variable) const;
  bool ComputePrices(const HullBasis& basis);
  Candidate ChooseEntering(const HullBasis& basis, bool feasible);
  bool Move(const Candidate& entering, HullBasis& basis);
  double CheckedCost(const HullBasis& basis);

  const HullLp* lp_ = nullptr;
  int size_ = 0;    // Equations: the rows, the next states, and the sum of the points' weights.
  int listed_ = 0;  // Variables that are not points.
  std::vector<Interval> bounds_;
  std::vector<Term> state_prices_;
  std::vector<double> scratch_;
  // These point into scratch_.
  double* columns_ = nullptr;
  double* costs_ = nullptr;
  double* values_ = nullptr;
  double* prices_ = nullptr;
  double* coordinates_ = nullptr;
  double* point_column_ = nullptr;
};

}  // namespace storval
