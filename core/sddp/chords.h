#pragma once

#include <vector>

#include "core/lp/planes.h"

namespace storval {

// The lower convex hull of costs at points of a line. With one state it stands in for the hull LP,
// at a tenth of the time.
class Chords {
 public:
  Chords() = default;
  // From and to the points of a HullLp.
  explicit Chords(const Planes& points);
  Planes Points() const;

  void Add(double state, double cost);
  // Infinite beyond the first and the last point. Calls with rising states share a `hint`, at first
  // 0.
  double At(double state, int& hint) const;

 private:
  struct Point {
    double state = 0;
    double cost = 0;
  };
  static double Between(const Point& left, const Point& right, double state);
  int FirstFrom(double state, int& hint) const;

  std::vector<Point> points_;
  int last_added_ = 0;
};

}  // namespace storval
