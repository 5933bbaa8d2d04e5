#pragma once

#include <random>
#include <span>
#include <vector>

#include "core/base/status.h"

namespace storval {

class StepSolver;

struct Estimate {
  double mean = 0;
  double standard_error = 0;  // 0 where the mean is exact.
};

// What the policy expects of each of the programs' outputs, summed over the steps. Paths that meet
// go on as one, so this is exact if few states are ever reached. Otherwise it
// comes from independent samples, which take a small share of the LPs solved so far.
absl::StatusOr<std::vector<Estimate>> ExpectedOutputs(StepSolver& solver,
                                                      std::span<const double> start,
                                                      std::mt19937_64& random);

}  // namespace storval
