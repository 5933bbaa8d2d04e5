#include "core/valuation/request.h"

#include <algorithm>

#include "core/storage/day_ahead.h"

namespace storval {

absl::Status Validate(const ValuationRequest& request) {
  STORVAL_RETURN_IF_ERROR(Validate(request.site));
  STORVAL_RETURN_IF_ERROR(Within("market.spot", Validate(request.spot, request.site.horizon)));
  STORVAL_RETURN_IF_ERROR(Within("discretization", Validate(request.discretization, request.spot)));
  return Within("solver", Validate(request.solver));
}

ResourceEstimate EstimateResources(const ValuationRequest& request, bool keep_policy) {
  const Site& site = request.site;
  const DayAheadSchedule schedule(site);
  int commitments = 0;
  for (int period = 1; period <= site.horizon.periods; ++period) {
    commitments = std::max(commitments, schedule.OpenAt(period).size());
  }
  int states = commitments + !std::holds_alternative<ExponentialUtility>(site.agent.utility);
  for (int i = 0; i < site.storage_count(); ++i) {
    states += 1 + site.StorageAt(i).max_cycles_per_day.has_value();
  }
  const bool level_dp =
      states == 1 && !site.market.day_ahead && request.solver.engine != Engine::kSddp;
  double nodes = MostNodes(request.spot, request.discretization, site.horizon);
  if (!level_dp && request.discretization.nodes == 0 &&
      std::holds_alternative<MeanReverting>(request.spot)) {
    nodes = std::min<double>(nodes, kMostChosenSddpNodes);
  }
  nodes *= site.horizon.periods;
  // LEVEL_DP keeps a few dozen levels for each node; SDDP an LP and a few hundred cuts.
  const double bytes_per_node = level_dp ? (keep_policy ? 400 : 32) : 3000 + 2000 * (states + 1);
  return {.memory_bytes = nodes * bytes_per_node, .work = nodes * states};
}

}  // namespace storval
