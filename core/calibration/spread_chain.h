#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "core/market/spot_model.h"

namespace storval {

// The nearest whole number, and at least 1.
inline int StepsWithin(double hours, absl::Duration step) {
  return std::max<int>(1, std::lround(hours / absl::ToDoubleHours(step)));
}

// Consecutive intervals, with one entry for each.
struct SpreadSample {
  std::span<const double> spreads;  // In units of the scale. NaN in a gap.
  std::span<const uint8_t> hours;
  std::span<const double> weights;
  absl::Duration step;
};

// A chain for each hour of the day, on bins of the sample's quantiles. Any sample gives valid ones.
std::vector<RealTime::Regime> FitSpreadChain(const SpreadSample& sample);

}  // namespace storval
