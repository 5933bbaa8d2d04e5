#pragma once

#include <deque>
#include <optional>
#include <random>
#include <span>

#include "core/control/stopping.h"
#include "core/sddp/approximation.h"
#include "core/sddp/passes.h"

namespace storval {

// Where the upper bound on a problem's cost comes from.
enum class UpperBoundMethod {
  kWholeTree,  // Proven: the policy along every path.
  kHulls,      // Proven: the inner approximation. Gives way to sampling if it closes too slowly.
  kSampling,   // Statistical.
};

// The first of them that suits the problem's size.
UpperBoundMethod ChooseUpperBoundMethod(const ControlProblem& problem);

// What is known from above of the optimal cost from one start.
struct UpperEstimate {
  double bound = kInfinity;
  BoundKind kind = BoundKind::kProven;
  double likely_gap = kInfinity;  // How far above the lower bound Certify would put it.
};

// Trains one problem by SDDP, from starts that the caller may vary. Not thread-safe. The problem
// and the context must outlive it.
class Trainer {
 public:
  Trainer(const ControlProblem& problem, UpperBoundMethod method, uint64_t seed,
          const RunContext& context);

  // One forward and one backward pass. INVALID_ARGUMENT if the problem is unbounded.
  absl::StatusOr<UpperEstimate> Iterate(std::span<const double> start);
  // Estimates the policy's cost on fresh paths, whose number is fixed before they are drawn.
  absl::StatusOr<UpperEstimate> Certify(std::span<const double> start, bool thorough);
  // Improves the policy at states that its own paths do not reach, and ends the training. With
  // `settle`, a small tree is walked until it teaches nothing more.
  absl::Status Explore(std::span<const double> start, bool settle);

  // No unusually long pass is begun that could end after this.
  void set_deadline(absl::Time deadline) { deadline_ = deadline; }

  // Goes on by sampling. False if it had no hulls.
  bool GiveUpHulls();

  bool samples() const { return method_ == UpperBoundMethod::kSampling; }
  // The LP solves that a thorough Certify would take, where the bound comes from sampling.
  int64_t CertifySolves() const { return samples() ? CertifyPaths(true) * solves_per_path_ : 0; }
  // The cost as a function of the start, from below.
  const FutureCost& root() const { return approximation_.cost_to_go()[0][0]; }
  // INVALID_ARGUMENT that names the constraints and the step behind one of the root's limits.
  absl::Status Infeasibility(int limit) const;

  const Approximation& approximation() const { return approximation_; }
  CostToGo TakeCostToGo() && { return std::move(approximation_).TakeCostToGo(); }
  void Write(ByteWriter& writer) const;
  // False if the bytes are damaged, which leaves it unusable.
  bool Read(ByteReader& reader);

 private:
  absl::StatusOr<UpperEstimate> Pass(std::span<const double> start);
  absl::Status LearnTrail();
  absl::Status CheckBounded();
  bool HullsTooSlow() const;
  int CertifyPaths(bool thorough) const;
  double GapFor(std::span<const double> start, std::span<const double> residuals, int paths) const;

  const ControlProblem& problem_;
  UpperBoundMethod method_;
  Approximation approximation_;
  std::mt19937_64 random_;
  Trail trail_;
  Trail visited_;            // The latest distinct states of all passes.
  bool visited_all_ = true;  // Whether none is missing.
  int next_relearning_ = 2;
  absl::Duration time_in_passes_;
  absl::Time deadline_ = absl::InfiniteFuture();
  std::deque<double> recent_residuals_;
  double worst_residual_ = 0;          // Since the last relearning.
  double earlier_worst_residual_ = 0;  // Between the last two.
  int64_t solves_per_path_ = 0;
  int most_states_ = 0;
  int iterations_ = 0;
  int box_widenings_ = 0;
  bool corners_learnt_ = false;
};

}  // namespace storval
