#pragma once

#include <optional>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/base/run_context.h"
#include "core/base/warning.h"
#include "core/calibration/market_history.h"
#include "core/storage/controller.h"
#include "core/storage/site.h"

// Runs a site through a history, one plan after another. Periods count from 0 in this folder, so
// that a period's number is that of the periods done.
namespace storval {

// The history, and the part of it that is traded.
struct TradedSpan {
  TradedSpan(const MarketHistory& all, int first_interval, int periods);

  // All that is known of the leading series before the period's price is seen.
  PriceSeriesView Before(int period) const { return history.Slice(oldest, first + period); }
  std::span<const std::optional<double>> prices() const {
    return history.prices.subspan(first, horizon.periods);
  }
  absl::Time StartOf(int period) const { return horizon.StartOf(period + 1); }
  // The first later period in another day or month, or else the number of periods.
  template <typename CivilUnit>
  int EndOf(int period) const {
    const absl::Time end =
        absl::FromCivil(static_cast<CivilUnit>(horizon.DayOf(period + 1)) + 1, horizon.time_zone);
    return std::min(history.IndexFrom(end) - first, horizon.periods);
  }

  const MarketHistory& markets;
  PriceSeriesView history;  // LeadingSeries.
  int first;                // The index in the history of period 0.
  Horizon horizon;
  int oldest = 0;                     // Before() leaves out the intervals before this.
  const char* start_field = "start";  // What is blamed if too little comes before it.
};

// In periods.
struct PlanningRhythm {
  int refit = 1;
  int replan = 1;
  int look_ahead = 1;

  int NextReplanning(int period) const { return (period / replan + 1) * replan; }
};

// What a way of trading tells of its work.
struct TradingRecord {
  std::vector<double> expected_prices;  // Of the leading series, as last expected before each.
  Transform transform = Transform::kIdentity;
  int fits = 0;
  int plans = 0;
  bool falls_short = false;  // Whether the last schedule misses a commitment.
  Warnings warnings;
};

// Follows one plan after another. A plan depends only on its period, its state and what is known
// then, so a new trader can make it again. Not thread-safe; what it is given must outlive it.
class Trader {
 public:
  virtual ~Trader() = default;

  // Decides the period's flows, and moves `state` on. Periods only rise. The dispatch's cash may
  // rest on assumed prices: Settle gives the real one.
  absl::Status Step(int period, SiteState& state, Dispatch& dispatch);
  // Adds to `state` the bids whose gates close before the price of `period` is seen.
  virtual absl::Status BidBefore(int /*period*/, SiteState& /*state*/) { return absl::OkStatus(); }
  // The next step makes a new plan.
  void DropPlan() { replan_at_ = 0; }

  int planned_at() const { return planned_at_; }
  const SiteState& planned_from() const { return planned_from_; }

 private:
  // Returns the period up to which the plan holds.
  virtual absl::StatusOr<int> Replan(int period, const SiteState& state) = 0;
  virtual absl::Status Follow(int period, SiteState& state, Dispatch& dispatch) = 0;

  int replan_at_ = 0;
  int planned_at_ = 0;
  SiteState planned_from_;
};

// Says in which plan a refusal arose.
absl::Status InPlanFrom(absl::Time time, absl::TimeZone zone, const absl::Status& failure);

// The prices of a span's periods.
struct MarketPrices {
  std::vector<double> spot;  // Or what stands in for it.
  std::vector<std::vector<double>> auctions;
};

// Those of the periods from `first` up to `stop`: an auction's known prices, or else those that
// `of_series` gives for a series of the history.
MarketPrices PricesFrom(const TradedSpan& span, const Site& site, int first, int stop,
                        absl::FunctionRef<std::vector<double>(int)> of_series);

// Sets the dispatch's cash, and its deliveries', at entry `index` of `prices`. Returns it by
// source: each of market.auctions, and then kOtherIncomes.
std::vector<double> Settle(const Site& site, int period, const MarketPrices& prices, int index,
                           Dispatch& dispatch);

// What happened in a period. Energies are sums over the priced storages.
struct TradedPeriod {
  std::vector<double> incomes;  // The whole site's; in the last period, with the final values.
  double charge_mwh = 0;
  double discharge_mwh = 0;
  double released_mwh = 0;
  double level_mwh = 0;
  double spot_trade_mwh = 0;
  std::vector<Dispatch::Delivery> deliveries;
  bool out_of_bounds = false;  // Any storage's level.
  bool undelivered = false;    // Any commitment.

  double cash_flow() const;
};
bool FailsToDeliver(const Site& site, const Dispatch& dispatch);

// `before` sees each period's state, ahead of its trade.
using TradeWatcher = absl::FunctionRef<absl::Status(int period, const SiteState&)>;
absl::StatusOr<std::vector<TradedPeriod>> TradeThrough(const Site& site, const MarketPrices& prices,
                                                       Trader& trader, const RunContext& context,
                                                       std::optional<TradeWatcher> before = {});

}  // namespace storval
