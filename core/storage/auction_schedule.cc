#include "core/storage/auction_schedule.h"

#include <algorithm>

namespace storval {
namespace {

// Where a period starts in an auction's calendar.
struct ClockReading {
  absl::CivilDay day;
  int64_t slot = 0;
  int utc_offset = 0;  // Only where it tells apart the two runs of a repeated hour.

  bool operator==(const ClockReading&) const = default;
};

ClockReading ReadClock(const Horizon& horizon, const Auction& auction, int period) {
  const absl::TimeZone::CivilInfo local = horizon.time_zone.At(horizon.StartOf(period));
  const absl::CivilSecond shifted = local.cs - absl::ToInt64Seconds(auction.day_start);
  const absl::CivilDay day(shifted);
  if (auction.product_length <= horizon.period) return {day, period};
  return {day, absl::Seconds(shifted - absl::CivilSecond(day)) / auction.product_length,
          auction.product_length <= absl::Hours(1) ? local.offset : 0};
}

AuctionSchedule::Block BlockFrom(const Horizon& horizon, const Auction& auction, int period,
                                 absl::CivilDay day) {
  const absl::Time start = auction.block_periods > 0
                               ? horizon.StartOf(period)
                               : StartOfDay(day, horizon.time_zone, auction.day_start);
  const absl::Time gate = start - auction.gate_closure;
  // A price that is seen at the very moment of the gate comes too late.
  const int64_t seen = absl::Ceil(gate - horizon.start, horizon.period) / horizon.period;
  return {{period, period}, gate, static_cast<int>(std::clamp<int64_t>(seen, 0, period - 1))};
}

}  // namespace

AuctionSchedule::AuctionSchedule(const Horizon& horizon, const Auction& auction, Closed closed) {
  if (auction.limit_mw == 0) return;
  ClockReading before;
  for (int period = 1; period <= horizon.periods; ++period) {
    ClockReading now = ReadClock(horizon, auction, period);
    // A clock that goes back over the day's start does not open the old day again.
    if (period > 1) now.day = std::max(now.day, before.day);
    const bool new_block = auction.block_periods > 0 ? (period - 1) % auction.block_periods == 0
                                                     : period == 1 || now.day != before.day;
    if (new_block) {
      const Block block = BlockFrom(horizon, auction, period, now.day);
      const bool open = closed == Closed::kIfBooked ? period > auction.committed_mw.size()
                                                    : block.gate >= horizon.start;
      if (open) blocks_.push_back(block);
    }
    if (!blocks_.empty()) {
      if (new_block || now != before) slots_.push_back({period, period});
      blocks_.back().periods.last = slots_.back().last = period;
      slot_numbers_.push_back(slots_.size() - 1);
    }
    before = now;
  }
  if (blocks_.empty()) return;
  committed_ = {blocks_.front().periods.first, horizon.periods};
  last_committed_after_.resize(horizon.periods + 1);
  for (const Block& block : blocks_)
    last_committed_after_[block.decided_after] = block.periods.last;
  int last = committed_.first - 1;
  for (int& entry : last_committed_after_) entry = last = std::max(last, entry);
}

PeriodRange AuctionSchedule::DueAfter(int period) const {
  if (blocks_.empty()) return {};
  return {period == 0 ? committed_.first : last_committed_after_[period - 1] + 1,
          last_committed_after_[period]};
}

PeriodRange AuctionSchedule::OpenAt(int period) const {
  if (blocks_.empty() || period == 0) return {};
  return {std::max(period, committed_.first), last_committed_after_[period - 1]};
}

PeriodRange AuctionSchedule::OpenAfterTrade(int period) const {
  const PeriodRange open = OpenAt(period);
  return {std::max(open.first, period + 1), open.last};
}

const AuctionSchedule::Block& AuctionSchedule::BlockOf(int period) const {
  return *std::ranges::lower_bound(blocks_, period, {},
                                   [](const Block& block) { return block.periods.last; });
}

std::span<const PeriodRange> AuctionSchedule::SlotsIn(PeriodRange periods) const {
  if (periods.size() == 0) return {};
  const int first = slot_numbers_[periods.first - committed_.first];
  return std::span(slots_).subspan(first,
                                   slot_numbers_[periods.last - committed_.first] - first + 1);
}

}  // namespace storval
