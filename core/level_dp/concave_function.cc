#include "core/level_dp/concave_function.h"

namespace storval::level_dp {

// The result has the pieces of both, in order of falling slope.
void Convolve(const ConcaveFunction& after, std::span<const double> changes,
              const Payoff<1>& payoff, ConcaveFunction& before) {
  const int last = after.corners.size() - 1;
  int corner = 0;
  int change = changes.size() - 1;
  before.corners.resize(last + change + 1);
  double slope = 0;
  for (ConcaveFunction::Corner& result : before.corners) {
    const ConcaveFunction::Corner& next = after.corners[corner];
    result.level = next.level - changes[change];
    result.value = next.value + payoff.cash[change][0];
    if (corner < last && (change == 0 || next.slope >= payoff.cost[change - 1][0])) {
      slope = next.slope;
      ++corner;
    } else if (change > 0) {
      slope = payoff.cost[--change][0];
    }
    result.slope = slope;
  }
}

}  // namespace storval::level_dp
