#include "core/storage_sddp/expected_delivery.h"

#include <algorithm>

#include "core/base/draw.h"
#include "core/storage/auctions.h"
#include "core/storage/grid_terms.h"

namespace storval {

bool CommitmentsAreTies(const Site& site, const PriceChain& chain) {
  const std::optional<DayAhead>& day_ahead = site.market.day_ahead;
  if (!day_ahead || day_ahead->premium_per_mwh != 0 || HasSpread(site) || TradesInAuctions(site))
    return false;
  return IsDeterministic(chain) || (IsRiskNeutral(site.agent.utility) && !HasRandomInterest(chain));
}

absl::StatusOr<std::vector<double>> ExpectedDeliveryMw(
    const Site& site, const PriceChain& chain, int period, int node, const SiteState& state,
    PeriodRange due,
    absl::FunctionRef<absl::Status(int period, int node, SiteState&, Dispatch&)> step) {
  // A prime, so that each period's draws below take every stratum once, in an order of their own.
  const int paths = IsDeterministic(chain) ? 1 : 17;
  std::vector<double> delivery_mw(due.size());
  Dispatch dispatch;
  for (int path = 0; path < paths; ++path) {
    SiteState now = state;
    int at = node;
    for (int next = period + 1; next <= due.last; ++next) {
      const int ahead = next - period;
      const int stratum = (path * (ahead * 7 % 16 + 1) + ahead * ahead) % paths;
      at = DrawIndex(chain.transitions[next - 1]->Row(at), (stratum + 0.5) / paths);
      now.committed_mw.clear();
      now.committed_prices.clear();
      STORVAL_RETURN_IF_ERROR(step(next, at, now, dispatch));
      if (next >= due.first) delivery_mw[next - due.first] += dispatch.spot_trade_mwh;
    }
  }
  const double limit_mw = CommitmentLimitMw(site);
  for (double& mw : delivery_mw) {
    mw = std::clamp(mw / paths / site.horizon.period_hours(), -limit_mw, limit_mw);
  }
  return delivery_mw;
}

}  // namespace storval
