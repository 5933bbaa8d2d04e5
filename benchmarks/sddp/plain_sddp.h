#pragma once

#include "core/control/problem.h"

namespace storval {

// SDDP as textbooks give it, to measure against: one live CLP model for each node, a warm dual()
// for each solve, cuts shared by all nodes and none dropped. Every LP must be feasible. Returns the
// lower bound on the cost.
double PlainSddp(const ControlProblem& problem, int iterations);

}  // namespace storval
