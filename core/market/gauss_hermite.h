#pragma once

#include <vector>

namespace storval {

// The Gauss quadrature of the standard normal density, for up to 512 nodes.
struct GaussHermiteRule {
  std::vector<double> nodes;        // Rising.
  std::vector<double> log_weights;  // The outer weights are too small for a double.
};
GaussHermiteRule GaussHermite(int count);

}  // namespace storval
