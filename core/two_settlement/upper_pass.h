#pragma once

#include <optional>
#include <vector>

#include "core/level_dp/passes.h"
#include "core/two_settlement/problem.h"

namespace storval::two_settlement {

// For each round and each node of its gate, an allowed commitment, as due segments.
using Commitments = std::vector<std::vector<std::vector<double>>>;

struct UpperPassOptions {
  int resolution = 0;
  double tolerance = 0;    // What the searches may leave open, over the whole horizon.
  int most_sweeps = 0;     // Of one search.
  int most_revisions = 0;  // Of one gate's searches.
  int threads = 1;
};

struct UpperPass {
  double bound = 0;  // No policy is worth more.
  Commitments commitments;
  int64_t lp_solves = 0;
};

// Goes once from the last gate to the first. It starts from the `earlier` pass's commitments, if
// there are any. `poll` is called from any thread. INVALID_ARGUMENT if nothing can be backed.
absl::StatusOr<UpperPass> BoundFromAbove(const Problem& problem, const UpperPassOptions& options,
                                         const Commitments& earlier, level_dp::Poll poll);

}  // namespace storval::two_settlement
