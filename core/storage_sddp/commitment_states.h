#pragma once

#include <span>
#include <vector>

#include "core/storage/settlement.h"
#include "core/storage_sddp/commitment_segments.h"
#include "core/storage_sddp/run.h"

namespace storval {

// Between two periods' trades: before or after the gates that close there.
struct Moment {
  int after_period = 0;
  bool committed = true;
};

// The auctions' open commitments as states, which follow the layout's: by auction and slot, the
// segments of its quantity. Immutable. The rules must outlive it.
//
// A price of market.day_ahead depends on the node that it was fixed in, which later steps do not
// know. So its payment is booked at the gate, discounted; only under random interest is it carried,
// as a state after the slot's segments. Other auctions are paid at delivery.
class CommitmentStates {
 public:
  explicit CommitmentStates(const SiteRules& rules);

  const Settlement& settlement() const { return settlement_; }
  // These count the layout's states too.
  int StateCount(Moment moment) const;
  void AppendRegion(Moment moment, std::vector<Interval>& region) const;
  // Completes the layout's states that enter the trade of `period`.
  void Encode(int period, const SiteState& state, std::vector<double>& states) const;
  // What market.day_ahead's commitments open at `period` will cost, in money of the period before.
  double OwedAt(int period, const SiteState& state) const;

  // Gives a trade in a program of its own its positions, and returns the states that stay open.
  std::vector<Expression> Deliver(Trade& trade) const;
  // What a program's states hold.
  Book BookOf(Moment moment, const Program& program) const;

  // A program for the gates after `period`, seen from `nodes`, and all that is then committed.
  struct Gates {
    Program program;
    std::vector<Bid> bids;
    Book book;
  };
  Gates GatesAfter(int period, const NodeBlend& nodes) const;

  // Whether Sharpen applies: CommitmentSegments::Sharpen, for all the site's states.
  bool Sharpens(int period) const;
  void Sharpen(MeritOrder order, const CutPrices& prices, std::span<const double> states,
               std::span<double> slopes) const;

 private:
  // Calls visit(auction, slot, first state) for the slots that are open.
  template <typename Visit>
  int ForEachSlot(Moment moment, const Visit& visit) const;
  bool CarriesPayment(const Auctions::Entry& auction) const {
    return auction.priced_at_gate && treasury_.random_interest();
  }
  int StatesOf(const Auctions::Entry& auction, PeriodRange slot) const {
    return segments_[auction.index].Segments(slot.first).size() + CarriesPayment(auction);
  }

  const SiteRules& rules_;
  const Auctions& auctions_;
  const Treasury& treasury_;
  std::vector<CommitmentSegments> segments_;  // By auction.
  Settlement settlement_;
};

}  // namespace storval
