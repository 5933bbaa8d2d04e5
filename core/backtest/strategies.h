#pragma once

#include <memory>

#include "core/backtest/plan_requests.h"
#include "core/backtest/trading.h"
#include "core/calibration/calibrator.h"
#include "core/calibration/outlook.h"

// The markets on which a site without auctions trains its policies. None of these classes is
// thread-safe, and what they are given must outlive them.
namespace storval {

class TradingStrategy {
 public:
  virtual ~TradingStrategy() = default;
  // Called with rising periods.
  virtual absl::StatusOr<TradingPlan> PlanFrom(int period) = 0;
};

// Trains a policy on each of the strategy's plans, and follows it at the prices that come.
std::unique_ptr<Trader> NewSpotTrader(const TradedSpan& span, const ValuationRequest& whole,
                                      TradingStrategy& strategy, const RunContext& context);

// Knows all prices, and looks at those of a plan's periods and the look-ahead. `by_month` makes
// each calendar month one plan.
class PerfectForesight : public TradingStrategy {
 public:
  PerfectForesight(const TradedSpan& span, PlanningRhythm rhythm, bool by_month)
      : span_(span), rhythm_(rhythm), by_month_(by_month) {}
  absl::StatusOr<TradingPlan> PlanFrom(int period) override;

 private:
  const TradedSpan& span_;
  PlanningRhythm rhythm_;
  bool by_month_;
};

// Each midnight, fixes the day's schedule on the mean day of the last seven.
class RuleOfThumb : public TradingStrategy {
 public:
  RuleOfThumb(const TradedSpan& span, int look_ahead)
      : span_(span), look_ahead_(look_ahead), outlook_(Outlook::OfRuleOfThumb(span.markets)) {}
  absl::StatusOr<TradingPlan> PlanFrom(int period) override;

 private:
  const TradedSpan& span_;
  int look_ahead_;
  Outlook outlook_;
};

// Plans on a model of the method ADAPTIVE or PAPER that is fitted to the prices so far.
class MeanRevertingStrategy : public TradingStrategy {
 public:
  MeanRevertingStrategy(const TradedSpan& span, const CalibrationSettings& calibration,
                        PlanningRhythm rhythm, TradingRecord& record, const RunContext& context);
  absl::StatusOr<TradingPlan> PlanFrom(int period) override;

  // The market over the next `periods`, as it looks before the price of `period` is seen.
  absl::StatusOr<TradingPlan> OutlookBefore(int period, int periods);

 private:
  // Brings the model up to the prices before `period`.
  absl::Status UpdateModel(int period);
  absl::StatusOr<TradingPlan> MarketFor(int first, int stop) const;

  const TradedSpan& span_;
  PlanningRhythm rhythm_;
  TradingRecord& record_;
  const RunContext& context_;
  std::unique_ptr<Calibrator> calibrator_;
  PriceModel model_;
  int fitted_before_ = -1;
};

// Plans on the day-ahead price and its spread or, with `expected_only`, on their expectation.
class RealTimeStrategy : public TradingStrategy {
 public:
  RealTimeStrategy(const TradedSpan& span, PlanningRhythm rhythm, bool expected_only,
                   Outlook& outlook, TradingRecord& record)
      : span_(span),
        rhythm_(rhythm),
        expected_only_(expected_only),
        outlook_(outlook),
        record_(record) {}
  absl::StatusOr<TradingPlan> PlanFrom(int period) override { return PlanThrough(period, 0); }
  // One that looks at least as far as the period before `stop`.
  TradingPlan PlanThrough(int period, int stop);

 private:
  const TradedSpan& span_;
  PlanningRhythm rhythm_;
  bool expected_only_;
  Outlook& outlook_;
  TradingRecord& record_;
};

}  // namespace storval
