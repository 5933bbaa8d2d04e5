#pragma once

#include <random>
#include <span>
#include <vector>

#include "core/sddp/step_solver.h"

namespace storval {

// The forward pass of each UpperBoundMethod. Each follows the cuts' policy from `start`, and leaves
// in `trajectories` the trial states for a backward pass.

// Follows `paths` random paths, drawn under the risk-adjusted probabilities, and returns each one's
// Bellman residual, as statistical_bound.h defines it. That of a path that meets an infeasible or
// unbounded LP is infinite.
absl::StatusOr<std::vector<double>> SamplePaths(StepSolver& solver, std::span<const double> start,
                                                int paths, std::mt19937_64& random,
                                                Trajectories& trajectories);

// Follows one path, drawing each outcome by its share of the gap between the hulls and the cuts.
absl::Status SampleByGap(StepSolver& solver, std::span<const double> start, std::mt19937_64& random,
                         Trajectories& trajectories);

// Follows every path and returns the policy's exact cost, which the optimum cannot exceed. The
// trial states are those that add most to the gap.
// `outputs` receives the expectations of the programs' outputs.
absl::StatusOr<double> EnumerateTree(StepSolver& solver, std::span<const double> start,
                                     Trajectories& trajectories, std::vector<double>& outputs);

}  // namespace storval
