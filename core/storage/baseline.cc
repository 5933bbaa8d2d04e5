#include "core/storage/baseline.h"

#include <algorithm>

#include "core/base/largest_size.h"

namespace storval {

Site BaselineOf(const Site& site, const PriceChain& chain, const PricingGoals& goals) {
  Site baseline = goals.unlimited_baseline ? WithUnlimitedConnection(site) : site;
  std::vector<Auction>& auctions = baseline.market.auctions;
  for (Auction& auction : auctions) {
    if (goals.unbooked_baseline) std::ranges::fill(auction.committed_mw, 0);
  }
  if (auctions.empty() || !site.agent.existing_storages.empty()) return baseline;
  const auto all_zero = [](const std::vector<double>& series) { return LargestSize(series) == 0; };
  const bool no_energy =
      !site.market.day_ahead && all_zero(site.agent.net_production_mw) &&
      std::ranges::all_of(chain.periods, all_zero, &PriceChain::Period::net_production_mw) &&
      std::ranges::all_of(auctions, [&](const Auction& auction) {
        return auction.backed && all_zero(auction.committed_mw);
      });
  for (Auction& auction : auctions) {
    if (!auction.energy() || no_energy) auction.limit_mw = 0;
  }
  return baseline;
}

}  // namespace storval
