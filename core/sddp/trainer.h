#pragma once

#include <random>
#include <span>
#include <tuple>

#include "core/control/stopping.h"
#include "core/sddp/backward_pass.h"
#include "core/sddp/expected_outputs.h"
#include "core/sddp/statistical_bound.h"
#include "core/sddp/upper_bound_method.h"

namespace storval {

// The first method that suits the problem's size.
UpperBoundMethod ChooseUpperBoundMethod(const ControlProblem& problem);

// What is known from above of the optimal cost from one start.
struct UpperEstimate {
  double bound = kInfinity;
  BoundKind kind = BoundKind::kProven;
  // How far above the lower bound it lies or, by sampling, a full Simulate would put it.
  double estimated_gap = kInfinity;
};

enum class SampleSize {
  kSmall,  // For a report of progress.
  kFull,   // For a bound to stop on.
};

// Trains one problem by SDDP, from starts that the caller may vary. Not thread-safe. The problem,
// the meter and the context must outlive it.
class Trainer {
 public:
  Trainer(const ControlProblem& problem, UpperBoundMethod method, uint64_t seed,
          MemoryMeter& memory, const RunContext& context);

  // One forward and one backward pass. INVALID_ARGUMENT if the problem is unbounded.
  absl::StatusOr<UpperEstimate> Iterate(std::span<const double> start);
  // The statistical bound, on fresh paths whose number is fixed before they are drawn.
  absl::StatusOr<UpperEstimate> Simulate(std::span<const double> start, SampleSize size);
  // Improves the policy at states that its own paths do not reach, and ends the training. With
  // `converge`, a small tree is enumerated until that adds no more cuts.
  absl::Status Explore(std::span<const double> start, bool converge, bool replans = false);
  // The policy's expected outputs. On a small tree, those of the policy behind the upper bound.
  absl::StatusOr<std::vector<Estimate>> Outputs(std::span<const double> start);

  // No unusually long pass is begun that could end after this.
  void set_deadline(absl::Time deadline) { deadline_ = deadline; }
  // Gives up the inner approximation. False if it had none.
  bool SwitchToSampling();

  bool memory_full() const { return backward_.memory_full(); }
  bool samples() const { return method_ == UpperBoundMethod::kSampling; }
  // The work that a full Simulate would take, where the bound comes from sampling.
  int64_t SimulationSolves() const {
    return samples() ? PathCount(SampleSize::kFull) * solves_per_path_ : 0;
  }
  const OuterApproximation& outer() const { return outer_; }
  const ConflictTracker& conflicts() const { return conflicts_; }
  const StepSolver& solver() const { return solver_; }
  CostToGo TakeCostToGo() && { return std::move(outer_).TakeCostToGo(); }

  auto Members() {
    return std::tie(method_, outer_, inner_, conflicts_, solver_, backward_, statistical_, random_,
                    visited_, visited_all_, next_rebuild_, time_in_passes_, iterations_,
                    box_widenings_, has_corner_cuts_, best_tree_);
  }

 private:
  // The cheapest policy that was run on every path from the latest start.
  struct BestTree {
    std::vector<double> start;
    double cost = kInfinity;
    std::vector<double> outputs;

    auto Members() { return std::tie(start, cost, outputs); }
  };

  absl::StatusOr<UpperEstimate> RunPasses(std::span<const double> start);
  absl::Status RunBackwardPass();
  absl::Status CheckBounded();
  bool HullsTooSlow() const;
  int PathCount(SampleSize size) const;

  const ControlProblem& problem_;
  const RunContext& context_;
  UpperBoundMethod method_;
  OuterApproximation outer_;
  InnerApproximation inner_;
  ConflictTracker conflicts_;
  StepSolver solver_;
  BackwardPass backward_;
  StatisticalBound statistical_;
  std::mt19937_64 random_;
  Trajectories trajectories_;  // Of the last forward pass.
  Trajectories visited_;       // The latest distinct states of all passes.
  bool visited_all_ = true;    // Whether none is missing.
  int next_rebuild_ = 2;       // An iteration.
  absl::Duration time_in_passes_;
  absl::Time deadline_ = absl::InfiniteFuture();
  int64_t solves_per_path_ = 0;
  int most_states_ = 0;
  int iterations_ = 0;
  int box_widenings_ = 0;
  bool has_corner_cuts_ = false;
  BestTree best_tree_;
};

}  // namespace storval
