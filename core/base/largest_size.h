#pragma once

#include <algorithm>
#include <cmath>
#include <span>

namespace storval {

// 0 if there are no values.
inline double LargestSize(std::span<const double> values) {
  double largest = 0;
  for (const double value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

}  // namespace storval
