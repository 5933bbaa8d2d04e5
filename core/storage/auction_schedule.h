#pragma once

#include <span>
#include <vector>

#include "core/market/horizon.h"
#include "core/storage/auction.h"

namespace storval {

// A run of periods, both ends included. Empty if last < first.
struct PeriodRange {
  int first = 1;
  int last = 0;

  int size() const { return last < first ? 0 : last - first + 1; }
  bool Contains(int period) const { return first <= period && period <= last; }
};

// When each period's quantity in one auction is fixed, and which periods share it. Immutable.
class AuctionSchedule {
 public:
  struct Block {
    PeriodRange periods;  // Those within the horizon.
    absl::Time gate;
    int decided_after = 0;  // The last period that started before the gate, or 0.
  };
  // Which blocks take nothing new.
  enum class Closed { kIfBooked, kIfGatePassed };

  AuctionSchedule() = default;  // Nothing is ever due.
  // The auction's fields must be valid.
  AuctionSchedule(const Horizon& horizon, const Auction& auction, Closed closed);

  // The periods committed after the trade of `period` and before the next price is seen.
  PeriodRange DueAfter(int period) const;
  // The periods from `period` on that are committed by the time its price is seen.
  PeriodRange OpenAt(int period) const;
  // Those of them that are left after its trade.
  PeriodRange OpenAfterTrade(int period) const;

  // The blocks that take commitments, in order, and their periods. They reach to the horizon's end.
  std::span<const Block> blocks() const { return blocks_; }
  PeriodRange committed() const { return committed_; }
  // For one of those periods.
  const Block& BlockOf(int period) const;
  PeriodRange SlotOf(int period) const { return slots_[slot_numbers_[period - committed_.first]]; }
  // The slots that a run of those periods touches.
  std::span<const PeriodRange> SlotsIn(PeriodRange periods) const;

 private:
  std::vector<Block> blocks_;
  PeriodRange committed_;
  std::vector<PeriodRange> slots_;
  std::vector<int> slot_numbers_;  // By period, from the first committed.
  // The periods committed after each period form a run, as gates close in the blocks' order.
  std::vector<int> last_committed_after_;  // By period, from 0.
};

}  // namespace storval
