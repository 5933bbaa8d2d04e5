#pragma once

#include <span>
#include <vector>

#include "core/level_dp/payoff.h"

namespace storval::level_dp {

// A concave, piecewise-linear function of the level. The slopes are kept beside the corners
// because two corners may be too close to give one.
struct ConcaveFunction {
  struct Corner {
    double level;
    double value;
    double slope;  // From here to the next corner. The last corner repeats the one before.
  };
  std::vector<Corner> corners;  // At least one, by rising level.

  // The value and a slope at the nearest level in range. `cursor` starts at 0, and saves the
  // search when levels are asked for in rising order.
  Corner At(double level, int& cursor) const {
    const int last = corners.size() - 1;
    while (cursor + 1 < last && corners[cursor + 1].level <= level) ++cursor;
    const Corner& left = corners[cursor];
    if (last == 0 || level <= left.level) return {level, left.value, left.slope};
    const Corner& right = corners[cursor + 1];
    if (level >= right.level) return {level, right.value, left.slope};
    // The nearer corner loses fewer digits.
    const Corner& near = level - left.level < right.level - level ? left : right;
    return {level, near.value + left.slope * (level - near.level), left.slope};
  }
};

// Sets before(x) = max over the change of payoff(change) + after(x + change).
void Convolve(const ConcaveFunction& after, std::span<const double> changes,
              const Payoff<1>& payoff, ConcaveFunction& before);

}  // namespace storval::level_dp
