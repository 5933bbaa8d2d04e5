#pragma once

#include <vector>

#include "core/two_settlement/bundle_lp.h"
#include "core/two_settlement/problem.h"

namespace storval::two_settlement {

// What may be committed in a round. The first variables are its due segments.
struct CommitmentRules {
  double unit_mwh = 0;  // Of all the variables.
  std::vector<Interval> box;
  std::vector<BundleLp::Row> constraints;
};

CommitmentRules RulesOf(const Problem& problem, const Round& round);

}  // namespace storval::two_settlement
