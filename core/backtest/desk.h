#pragma once

#include <memory>
#include <optional>

#include "core/backtest/auction_trader.h"
#include "core/backtest/strategies.h"
#include "core/backtest/terms.h"

namespace storval {

// The model that the terms name, and the trader that follows it. Not thread-safe; what it is given
// must outlive it.
class Desk {
 public:
  Desk(const TradedSpan& span, const TradingTerms& terms, const RunContext& context);

  Trader& trader() { return auction_trader_ ? *auction_trader_ : *spot_trader_; }
  AuctionTrader* auction_trader() { return auction_trader_.get(); }  // Null without auctions.
  Outlook* outlook() { return outlook_ ? &*outlook_ : nullptr; }     // Null for a mean reversion.
  TradingRecord& record() { return record_; }

  // The market over the next `periods`, for a valuation before the price of `period` is seen.
  // Periods only rise, and the trader has not gone past them.
  absl::StatusOr<TradingPlan> MarketBefore(int period, int periods);

 private:
  const TradedSpan& span_;
  const RunContext& context_;
  CalibrationMethod method_;
  TradingRecord record_;
  std::optional<Outlook> outlook_;
  std::optional<DayModel> days_;  // Of the whole span, and the weeks before it.
  std::optional<MeanRevertingStrategy> mean_reverting_;
  std::optional<RealTimeStrategy> real_time_;
  std::unique_ptr<Trader> spot_trader_;
  std::unique_ptr<AuctionTrader> auction_trader_;
};

// A valuation of some periods, made before them.
struct Prediction {
  int period = 0;
  SiteState state;
  TradingPlan market;

  // What the periods were expected to earn. Stock that a later period sells counts for nothing.
  Bracket profit;
  double stock_value_per_mwh = 0;  // Of the first storage, at their start and at their end.
  bool gap_reached = false;
};
absl::Status Predict(const ValuationRequest& whole, std::span<Prediction> predictions,
                     const RunContext& context);

// The prices that came. With auctions, a gap has the rule of thumb's forecast.
MarketPrices RealPrices(const TradedSpan& span, const Site& site);

}  // namespace storval
