#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <vector>

#include "absl/time/time.h"
#include "core/base/run_context.h"

namespace storval {

// The API's Solver and ValueResponse messages define these.
enum class Engine { kAuto, kLevelDp, kSddp, kBlocks, kTwoSettlement };
enum class BoundKind { kProven, kStatistical };
enum class StopReason { kGapReached, kIterationLimit, kTimeLimit, kPrecisionLimit, kMemoryLimit };

struct Bracket {
  double lower = 0;
  double upper = 0;

  double middle() const { return (lower + upper) / 2; }
  double width() const { return upper - lower; }
};

struct SolverOptions {
  Engine engine = Engine::kAuto;
  double relative_gap = 1e-3;
  std::optional<double> absolute_gap;
  std::optional<int> max_iterations;
  std::optional<absl::Duration> time_limit;
  uint64_t seed = 0;

  // The widest that `bracket` may be. It is measured against the end nearer to 0, so that the gap
  // holds for whichever value is the true one.
  double AllowedGap(const Bracket& bracket) const {
    const double least = std::max({bracket.lower, -bracket.upper, 0.0});
    return std::max(relative_gap * least, absolute_gap.value_or(0));
  }
  bool GapMet(const Bracket& bracket) const {
    return std::isfinite(bracket.width()) && bracket.width() <= AllowedGap(bracket);
  }
};

// Errors start with the field's name.
absl::Status Validate(const SolverOptions& options);

// How a solve went.
struct SolveReport {
  BoundKind bound_kind = BoundKind::kProven;
  StopReason stop_reason = StopReason::kGapReached;
  int iterations = 0;
  std::vector<Progress> history;
  int64_t lp_solves = 0;
  int64_t lp_recoveries = 0;  // Solves that had to be tried again another way.
};

}  // namespace storval
