#pragma once

#include "core/market/discretization.h"
#include "tests/support/status_matchers.h"

namespace storval {

inline Horizon Hours(int periods) { return {.periods = periods}; }

inline Discretization Quadrature(int nodes) {
  return {Discretization::Method::kGaussHermite, nodes};
}

inline MeanReverting Flat(Transform transform, double mean, int periods, double mean_reversion,
                          double volatility) {
  return {.transform = transform,
          .mean = std::vector<double>(periods, mean),
          .mean_reversion = mean_reversion,
          .volatility = volatility};
}

}  // namespace storval
