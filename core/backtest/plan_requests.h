#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/storage/controller.h"
#include "core/storage/site_slicer.h"
#include "core/storage/storage_period.h"
#include "core/valuation/value.h"

namespace storval {

// A market to train a policy on, from some period on.
struct TradingPlan {
  SpotModel spot;
  std::vector<double> expected_prices;  // The spot model's.
  int periods_used = 1;
  // What a MWh can be sold for after the plan's last period, if the horizon goes on.
  double later_price = 0;
  // Whether to trade as if prices were the plan's, whatever they turn out to be.
  bool fixed_schedule = false;
};

double MeanPrice(std::span<const double> prices);
// What a MWh in store is worth, if it can be sold at that price.
double StockValuePerMwh(const Storage& storage, double later_price);
// A higher peak serves the rest of its month. A plan that sees only a part of that gain weighs it
// against the same part of the charge, or it would never raise the peak.
double ShareOfPeakCharge(const Horizon& horizon, PeriodRange periods);

// Widens each bound on the level that `effort` times the storage's power cannot keep, from
// `level_mwh` after `periods_done`, just so far that it can.
void GiveWay(const Site& site, int periods_done, double level_mwh, double effort, Storage& storage);
// Storages that share a supply may not all have their full power, but all can rest.
inline constexpr std::array kEffortsToKeepLevels = {1.0, 0.5, 0.1, 0.0};

// Makes the request for each plan out of that for the whole span. Where a plan ends early, its
// final terms stand for what follows. Immutable; the request must outlive it.
class PlanRequests {
 public:
  explicit PlanRequests(const ValuationRequest& whole);

  // For a plan that starts in `state`, after `periods_done`.
  ValuationRequest For(const TradingPlan& plan, int periods_done, const SiteState& state) const;
  // Values that request. Bounds on the level that are out of reach give way, as a running storage
  // must go on.
  absl::StatusOr<ValuationResult> Solve(const TradingPlan& plan, int periods_done,
                                        const SiteState& state, const ValuationGoals& goals,
                                        const RunContext& context) const;

 private:
  const ValuationRequest& whole_;
  SiteSlicer slicer_;
  std::vector<std::vector<LevelRange>> viable_levels_;  // By storage, then by period from 0.
};

}  // namespace storval
