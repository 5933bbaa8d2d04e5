#pragma once

#include <span>
#include <vector>

#include "core/control/program.h"

namespace storval::two_settlement {

// Maximises the lowest of some planes over a box, within some constraints.
//
// A gate asks this thousands of times, with a plane more or with the planes moved up and down. It
// has a hundred variables, of which all but a few are at a bound. So this is a dual simplex whose
// tableau has only the rows that bind, and which starts from the last optimum. Its numbers should
// be near 1. Not thread-safe.
class BundleLp {
 public:
  // Holds if slopes . point + constant >= 0. As a plane, that sum is its height.
  struct Row {
    std::vector<double> slopes;
    double constant = 0;
  };

  // The box and the constraints must outlive it. Of equally good points it prefers one near 0.
  BundleLp(std::span<const Interval> box, std::span<const Row> constraints)
      : box_(box), constraints_(constraints) {}

  // Returns its number. Once there are many, it replaces the one that has long been slack.
  int AddPlane(Row plane);
  void MovePlane(int plane, double constant) { planes_[plane].constant = constant; }

  // Needs a plane. Returns whether point() keeps the constraints.
  bool Solve();
  std::span<const double> point() const { return {values_.data(), box_.size()}; }

  // No point is higher than these planes' weighted constants, plus `rest`. That follows from weak
  // duality, so it holds however well Solve did.
  struct Proof {
    std::vector<std::pair<int, double>> weights;  // They sum to 1.
    double rest = 0;
  };
  Proof Prove() const;

 private:
  // The variables are the box's, the height, and each row's slopes . point (less the height, for a
  // plane), whose lower bound is minus its constant.
  int height() const { return box_.size(); }
  int first_plane() const { return height() + 1 + constraints_.size(); }
  const Row& RowOf(int variable) const;
  Interval Bounds(int variable) const;

  void Restart();
  bool Optimize();
  void AddToTableau(int variable);
  int MostViolatedRow() const;
  bool PivotOut(int row, double miss);
  void Exchange(int row, int column);

  std::span<const Interval> box_;
  std::span<const Row> constraints_;
  std::vector<Row> planes_;
  std::vector<int> last_used_;  // Of each plane, counted in solves.
  int solves_ = 0;
  bool optimal_ = false;

  // Each basic variable, and the objective, as a sum over the others.
  struct Basic {
    int variable;
    std::vector<double> terms;
  };
  std::vector<Basic> basics_;
  std::vector<double> objective_;
  std::vector<int> others_;
  std::vector<double> other_values_;
  std::vector<double> values_;  // Of the box's variables and the height.
};

}  // namespace storval::two_settlement
