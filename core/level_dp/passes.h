#pragma once

#include <optional>

#include "absl/functional/function_ref.h"
#include "core/control/stopping.h"
#include "core/level_dp/problem.h"
#include "core/level_dp/value_table.h"

// The two ways of going backwards through the periods. Each gives the site's certainty equivalent
// at time 0 and, unless `table` is null, fills it. Each calls `poll` about once a millisecond, and
// returns its failure.

namespace storval::level_dp {

using Poll = absl::FunctionRef<absl::Status()>;

// For a chain with one node in each period: keeps every corner of the value function, so the value
// is exact. Gives nothing if the corners grow too many.
absl::StatusOr<std::optional<double>> SolveExactly(const Problem& problem, Poll poll,
                                                   ValueTable* table);

// For any chain: proves bounds on a grid of at most about 1.5 * `resolution` levels.
absl::StatusOr<Bracket> SolveOnGrid(const Problem& problem, int resolution, Poll poll,
                                    ValueTable* table);

}  // namespace storval::level_dp
