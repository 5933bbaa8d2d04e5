#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/base/run_context.h"
#include "core/storage/controller.h"
#include "core/valuation/request.h"

// Runs a site through known prices, one plan after another. Periods count from 0 here.
namespace storval {

// A market to train a policy on, from some period on.
struct TradingPlan {
  SpotModel spot;  // KnownPrices, or MeanReverting with expected_prices.
  int periods_used = 1;
  // What a MWh can be sold for after the plan's last period, if the horizon goes on.
  double later_price = 0;
  // Whether to trade as if prices were the plan's, whatever they turn out to be.
  bool fixed_schedule = false;

  const std::vector<double>& expected_prices() const;
};

class TradingStrategy {
 public:
  virtual ~TradingStrategy() = default;
  // Called with rising periods.
  virtual absl::StatusOr<TradingPlan> PlanFrom(int period, const SiteState& state) = 0;
};

// What happened in a period. Energies are sums over the priced storages.
struct TradedPeriod {
  double cash_flow = 0;  // The whole site's; in the last period, with the final values.
  double charge_mwh = 0;
  double discharge_mwh = 0;
  double released_mwh = 0;
  double level_mwh = 0;
};

// The request for a plan that starts at `period` in `state`.
ValuationRequest RequestFor(const ValuationRequest& whole, const TradingPlan& plan, int period,
                            const SiteState& state);

// `prices` has one entry for each period of the request's horizon.
absl::StatusOr<std::vector<TradedPeriod>> Trade(const ValuationRequest& whole,
                                                std::span<const std::optional<double>> prices,
                                                TradingStrategy& strategy,
                                                const RunContext& context);

}  // namespace storval
