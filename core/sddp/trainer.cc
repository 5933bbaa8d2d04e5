#include "core/sddp/trainer.h"

#include <algorithm>
#include <cmath>

#include "core/sddp/exploration.h"
#include "core/sddp/forward_pass.h"

namespace storval {
namespace {

// A tree of so many LPs is enumerated in some tens of milliseconds, which each iteration can bear.
constexpr double kMostTreeSolves = 50'000;
// The points that a hull needs grow exponentially with its states.
constexpr int kMostHullStates = 3;
// Hulls give way to sampling if they have no bound at all after so many iterations. With several
// states they also do after so many iterations, or after so many solves and a fair try. These are
// not in seconds, so that the answer does not depend on the machine.
constexpr int kMostIterationsWithoutBound = 100;
constexpr int kMostHullIterations = 3000;
constexpr int64_t kMostHullSolves = 2'000'000;
constexpr int kFewestHullIterations = 20;

// Paths are simulated in batches, which share out well. One is enough for a normal approximation.
constexpr int kPathsPerBatch = 48;
constexpr int kMostBatches = 400;
// A full sample takes a twelfth of the run's solves so far, so that tests add little to a long run,
// but at least so many, which take well under a second.
constexpr int kSampleSolvesDivisor = 12;
constexpr int64_t kFewestSampleSolves = 400'000;

// For each step. More would make cuts beyond those that a node keeps.
constexpr int kMostStatesRebuilt = 4000;
// The box then lies a billion times beyond the problem's numbers, which leaves an LP few digits.
constexpr int kMostBoxWidenings = 2;

// Exploring paths space the first state in 64ths of its range, or in eighths if a path is long.
constexpr int kExploringPaths = 65;
constexpr int kLongExploringPaths = 9;
constexpr int64_t kSolvesOfLongPath = 20'000;
// Under risk aversion the cost-to-go is curved, and new cuts need never cease.
constexpr int kMostConvergingPasses = 50;

int MostStates(const ControlProblem& problem) {
  int most = 0;
  for (const Step& step : problem.steps) most = std::max(most, step.state_count());
  return most;
}

int64_t WorkOfPath(const ControlProblem& problem) {
  int64_t work = 0;
  for (const Step& step : problem.steps) work += step.outcomes.size() * step.effort();
  return work;
}

int64_t OutcomeCount(const ControlProblem& problem) {
  int64_t count = 0;
  for (const Step& step : problem.steps) count += step.outcomes.size();
  return count;
}

bool TreeIsSmall(const ControlProblem& problem) {
  // A tree that is hardly more than one path is small at any length.
  double solves_left = std::max<double>(kMostTreeSolves, 2 * OutcomeCount(problem));
  std::vector<double> paths_to = {1};
  for (const Step& step : problem.steps) {
    std::vector<double> next(step.nodes);
    for (int parent = 0; parent < paths_to.size(); ++parent) {
      solves_left -= paths_to[parent] * step.outcomes.size();
      for (int outcome = 0; outcome < step.outcomes.size(); ++outcome) {
        if (step.transitions->Row(parent)[outcome] == 0) continue;
        next[step.outcomes[outcome].node] += paths_to[parent];
      }
    }
    if (solves_left < 0) return false;
    paths_to = std::move(next);
  }
  return true;
}

}  // namespace

UpperBoundMethod ChooseUpperBoundMethod(const ControlProblem& problem) {
  if (TreeIsSmall(problem)) return UpperBoundMethod::kWholeTree;
  return MostStates(problem) <= kMostHullStates ? UpperBoundMethod::kHulls
                                                : UpperBoundMethod::kSampling;
}

Trainer::Trainer(const ControlProblem& problem, UpperBoundMethod method, uint64_t seed,
                 MemoryMeter& memory, const RunContext& context)
    : problem_(problem),
      context_(context),
      method_(method),
      outer_(problem),
      inner_(problem, method == UpperBoundMethod::kHulls),
      conflicts_(problem),
      solver_(problem, outer_, inner_, conflicts_, context),
      backward_(solver_, outer_, inner_, conflicts_, memory),
      statistical_(problem.risk),
      random_(seed),
      solves_per_path_(WorkOfPath(problem)),
      most_states_(MostStates(problem)) {}

bool Trainer::HullsTooSlow() const {
  if (iterations_ >= kMostIterationsWithoutBound && std::isinf(backward_.upper_bound()))
    return true;
  if (most_states_ <= 1) return false;
  return iterations_ >= kMostHullIterations ||
         (iterations_ >= kFewestHullIterations && solver_.work() > kMostHullSolves);
}

// A cut knows the far future only as it was bounded then, and over a long horizon that moves by
// more than neighbouring cuts differ. So whenever the run has doubled, the cuts are rebuilt at all
// earlier states.
absl::Status Trainer::RunBackwardPass() {
  visited_[0] = trajectories_[0];
  for (int step = 1; step < trajectories_.size(); ++step) {
    const TrialStates& trials = trajectories_[step];
    for (int i = 0; i < trials.size(); ++i) visited_[step].AddDistinct(trials.State(i));
    if (visited_[step].size() > kMostStatesRebuilt) visited_all_ = false;
    visited_[step].KeepLast(kMostStatesRebuilt);
  }
  // A rebuild takes at most about as long as all passes so far.
  if (iterations_ < next_rebuild_ || context_.Now() + time_in_passes_ > deadline_) {
    return backward_.Run(trajectories_);
  }
  next_rebuild_ = 2 * iterations_ + 1;
  statistical_.StartEpoch();
  STORVAL_RETURN_IF_ERROR(backward_.Rebuild(visited_, visited_all_));
  // One that ended early has left no upper bound.
  return backward_.memory_full() ? backward_.Run(trajectories_) : absl::OkStatus();
}

absl::StatusOr<UpperEstimate> Trainer::RunPasses(std::span<const double> start) {
  UpperEstimate estimate;
  if (method_ == UpperBoundMethod::kWholeTree) {
    std::vector<double> outputs;
    STORVAL_ASSIGN_OR_RETURN(estimate.bound, EnumerateTree(solver_, start, trajectories_, outputs));
    if (estimate.bound < best_tree_.cost || !std::ranges::equal(start, best_tree_.start)) {
      best_tree_ = {{start.begin(), start.end()}, estimate.bound, std::move(outputs)};
    }
  } else if (method_ == UpperBoundMethod::kHulls) {
    STORVAL_RETURN_IF_ERROR(SampleByGap(solver_, start, random_, trajectories_));
  } else {
    STORVAL_ASSIGN_OR_RETURN(const std::vector<double> residuals,
                             SamplePaths(solver_, start, 1, random_, trajectories_));
    statistical_.AddTrainingPath(residuals[0], iterations_);
  }
  STORVAL_RETURN_IF_ERROR(RunBackwardPass());
  const double lower = outer_.LowerBound(start);
  if (samples()) {
    estimate.estimated_gap = statistical_.EstimatedGap(lower, PathCount(SampleSize::kFull));
    return estimate;
  }
  if (method_ == UpperBoundMethod::kHulls) estimate.bound = backward_.upper_bound();
  estimate.estimated_gap = std::max(0.0, estimate.bound - lower);
  statistical_.SetProvenBounds(lower, estimate.bound);
  return estimate;
}

// An LP that stays unbounded although its far solution gives no new cut needs a wider box, or the
// problem has no optimum.
absl::Status Trainer::CheckBounded() {
  const int step = solver_.TakeUnboundedStep();
  const bool added_cuts = backward_.TakeAddedCuts();
  if (step < 0 || added_cuts || !outer_.root().cuts.empty()) return absl::OkStatus();
  if (++box_widenings_ > kMostBoxWidenings) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the problem is unbounded: its cost falls without limit along the controls of ",
        problem_.steps[step].label));
  }
  solver_.WidenBox();
  return absl::OkStatus();
}

absl::StatusOr<UpperEstimate> Trainer::Iterate(std::span<const double> start) {
  if (!std::exchange(has_corner_cuts_, true)) {
    STORVAL_RETURN_IF_ERROR(AddCutsAtCorners(solver_, backward_, visited_));
  }
  solver_.set_iteration(++iterations_);
  const absl::Time started = context_.Now();
  STORVAL_ASSIGN_OR_RETURN(const UpperEstimate estimate, RunPasses(start));
  time_in_passes_ += context_.Now() - started;
  STORVAL_RETURN_IF_ERROR(CheckBounded());
  if (HullsTooSlow()) SwitchToSampling();
  return estimate;
}

bool Trainer::SwitchToSampling() {
  if (method_ != UpperBoundMethod::kHulls) return false;
  method_ = UpperBoundMethod::kSampling;
  inner_.Deactivate();
  return true;
}

int Trainer::PathCount(SampleSize size) const {
  if (size == SampleSize::kSmall) return kPathsPerBatch;
  const int64_t solves = std::max(kFewestSampleSolves, solver_.work() / kSampleSolvesDivisor);
  const int64_t batches = solves / solves_per_path_ / kPathsPerBatch;
  return std::clamp<int64_t>(batches, 1, kMostBatches) * kPathsPerBatch;
}

absl::StatusOr<UpperEstimate> Trainer::Simulate(std::span<const double> start, SampleSize size) {
  const int paths = PathCount(size);
  const double lower = outer_.LowerBound(start);
  UpperEstimate estimate{.kind = BoundKind::kStatistical};
  std::vector<double> residuals;
  while (residuals.size() < paths) {
    STORVAL_ASSIGN_OR_RETURN(const std::vector<double> batch,
                             SamplePaths(solver_, start, kPathsPerBatch, random_, trajectories_));
    if (std::isinf(std::ranges::max(batch))) {
      STORVAL_RETURN_IF_ERROR(backward_.Run(trajectories_));
      return estimate;
    }
    residuals.insert(residuals.end(), batch.begin(), batch.end());
  }
  estimate.bound = lower + statistical_.Gap(lower, residuals, paths);
  estimate.estimated_gap = statistical_.Gap(lower, residuals, PathCount(SampleSize::kFull));
  return estimate;
}

absl::StatusOr<std::vector<Estimate>> Trainer::Outputs(std::span<const double> start) {
  if (std::isinf(best_tree_.cost) || !std::ranges::equal(start, best_tree_.start))
    return ExpectedOutputs(solver_, start, random_);
  std::vector<Estimate> exact;
  exact.reserve(best_tree_.outputs.size());
  for (const double mean : best_tree_.outputs) exact.push_back({mean});
  return exact;
}

absl::Status Trainer::Explore(std::span<const double> start, bool converge, bool replans) {
  inner_.Deactivate();
  const int paths = solves_per_path_ < kSolvesOfLongPath ? kExploringPaths : kLongExploringPaths;
  STORVAL_RETURN_IF_ERROR(SamplePaths(solver_, start, paths, random_, trajectories_).status());
  STORVAL_RETURN_IF_ERROR(AddCutsOverRegions(solver_, backward_, trajectories_));
  if (!converge || method_ != UpperBoundMethod::kWholeTree) return absl::OkStatus();
  if (!replans) solver_.StartCold();
  backward_.TakeAddedCuts();
  for (int pass = 0; pass < kMostConvergingPasses && !backward_.memory_full(); ++pass) {
    STORVAL_RETURN_IF_ERROR(RunPasses(start).status());
    if (!backward_.TakeAddedCuts()) break;
  }
  return absl::OkStatus();
}

}  // namespace storval
