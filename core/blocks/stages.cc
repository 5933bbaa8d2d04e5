#include "core/blocks/stages.h"

#include <algorithm>

namespace storval {
namespace {

// Under known prices, short stages take more iterations, and long ones more time for each period.
constexpr int kShortestKnownStage = 12;
constexpr int kLongKnownStage = 96;
// A slot that is carried as a state needs feasibility cuts, so it is the last resort.
constexpr int kStageThatCarries = 120;

bool EndsStage(const Auctions& auctions, bool known_prices, PeriodRange so_far) {
  if (known_prices && so_far.size() < kShortestKnownStage) return false;
  const int last = so_far.last;
  return std::ranges::all_of(auctions, [&](const Auctions::Entry& auction) {
    if (!auction.schedule.committed().Contains(last)) return true;
    const AuctionSchedule::Block& block = auction.schedule.BlockOf(last);
    if (block.periods.last == last) return true;
    if (!known_prices || auctions.IsBacked(auction, block)) return false;
    if (auction.schedule.SlotOf(last).last == last) return so_far.size() >= kLongKnownStage;
    return auction.terms.fee_per_mwh == 0 && so_far.size() >= kStageThatCarries;
  });
}

void ReadGates(const Auctions& auctions, Stage& stage) {
  bool any = false;
  for (const Auctions::Entry& auction : auctions) {
    if (!auction.schedule.committed().Contains(stage.periods.last)) continue;
    const int first = std::max(stage.periods.first, auction.schedule.committed().first);
    const int seen = auction.schedule.BlockOf(first).decided_after;
    stage.seen_first = any ? std::min(stage.seen_first, seen) : seen;
    stage.seen_last =
        std::max(stage.seen_last, auction.schedule.BlockOf(stage.periods.last).decided_after);
    any = true;
  }
}

}  // namespace

std::vector<Stage> StagesOf(const Auctions& auctions, bool known_prices) {
  const int periods = auctions.site().horizon.periods;
  std::vector<Stage> stages;
  for (PeriodRange run = {1, 1}; run.last <= periods; ++run.last) {
    if (run.last < periods && !EndsStage(auctions, known_prices, run)) continue;
    stages.push_back({run});
    if (!known_prices) ReadGates(auctions, stages.back());
    run.first = run.last + 1;
  }
  return stages;
}

}  // namespace storval
