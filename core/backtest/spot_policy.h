#pragma once

#include <memory>

#include "core/backtest/schedule.h"

namespace storval {

// Runs one storage at random spot prices beside commitments that are fixed. Those only narrow each
// period's power and levels, and move the level by what is called, so LEVEL_DP can serve what is
// left of the site.
class SpotPolicy {
 public:
  static bool Serves(const Site& site);

  // For the plan's periods from `period` on. Null if the commitments cannot be kept. `requests` is
  // of the site, which must outlive the policy.
  static absl::StatusOr<std::unique_ptr<SpotPolicy>> Train(const UnpricedSite& site,
                                                           const PlanRequests& requests,
                                                           const TradingPlan& plan, int period,
                                                           const SiteState& state,
                                                           const RunContext& context);

  absl::Status Follow(int period, double price, SiteState& state, Dispatch& dispatch);

 private:
  SpotPolicy(const UnpricedSite& site, int first) : site_(site), first_(first) {}

  void Narrow(const SiteState& state, Site& left);

  const UnpricedSite& site_;
  int first_;
  std::vector<ReserveNeeds<double>> needs_;  // By period, from the first, in MW.
  std::shared_ptr<const Site> left_;
  std::shared_ptr<const PriceChain> chain_;
  std::shared_ptr<const Controller> controller_;
  std::unique_ptr<Dispatcher> dispatcher_;
};

}  // namespace storval
