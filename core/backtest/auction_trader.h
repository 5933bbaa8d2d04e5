#pragma once

#include <memory>
#include <vector>

#include "core/backtest/plan_requests.h"
#include "core/backtest/trading.h"
#include "core/calibration/outlook.h"

namespace storval {

// At each gate, bids what one schedule on the expected prices would, and in between delivers. It is
// risk-neutral. A state's commitments may go on into open blocks, with the bids last planned there.
class AuctionTrader : public Trader {
 public:
  // Where the outlook has a spread, the spot trade follows the prices that come, and otherwise it
  // is planned at the gates too. The rule of thumb gives no value to what is left after the next
  // day.
  static std::unique_ptr<AuctionTrader> Create(const TradedSpan& span,
                                               const ValuationRequest& whole, PlanningRhythm rhythm,
                                               bool rule_of_thumb, Outlook& outlook,
                                               TradingRecord& record, const RunContext& context);

  struct Offer {
    Dispatch::Commitment bid;
    absl::Time gate;
    bool due = false;
  };
  // BidBefore at the time `now` in the period before, and with it the bids for every other
  // auction's next open block. Reserves have their opportunity costs.
  virtual absl::StatusOr<std::vector<Offer>> OffersBefore(int period, absl::Time now,
                                                          SiteState& state) = 0;
};

// The prices that are expected `now` in the periods from `first` up to `stop`.
MarketPrices ExpectedPrices(const TradedSpan& span, const Site& site, Outlook& outlook,
                            absl::Time now, int first, int stop);

// Follows the optimum of the whole span at these prices.
absl::StatusOr<std::unique_ptr<Trader>> NewForesightInAuctions(ValuationRequest whole,
                                                               const MarketPrices& prices,
                                                               const RunContext& context);

}  // namespace storval
