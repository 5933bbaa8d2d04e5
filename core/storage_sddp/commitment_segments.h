#pragma once

#include <span>
#include <vector>

#include "core/control/program.h"
#include "core/storage_sddp/component.h"

namespace storval {

// Splits each slot's quantity in one auction into segments, one state each. A slot is named by its
// first period. Immutable.
//
// Fees on the spot trade give the future cost a kink wherever a commitment equals a likely net
// flow: with the storages idle, or at full power either way. A day of commitments has too many
// combinations of kinks for linear cuts to learn. A cut with a slope for each segment has them all.
// The auction's own fee has a kink at 0. Quantities are in energy units.
class CommitmentSegments {
 public:
  CommitmentSegments(const SiteScope& scope, const Auctions::Entry& auction);

  // A quantity is an anchor plus its segments, which fill outwards from the anchor.
  std::span<const Interval> Segments(int period) const {
    return std::span(segments_).subspan(starts_[period - 1], starts_[period] - starts_[period - 1]);
  }
  // The quantity whose segments are the program's variables from `first` on.
  Quantity Join(int period, const Program& program, int first) const;
  void AppendSplit(int period, double quantity, std::vector<double>& states) const;

  // Gives each segment its own slope, in place of the LP's one slope at the quantity in `states`.
  // With the segments filled in order, the cut then lies between the LP's and merit_order.h's.
  // The slopes also hold the auction's `price` and `fee`, as costs of one unit.
  void Sharpen(int period, MeritOrder order, double price, double fee,
               std::span<const double> states, std::span<double> slopes) const;

 private:
  // Where the first segment starts.
  double Lowest(int period) const;
  void AddPeriod(Interval limits, double anchor, std::vector<double> kinks);

  std::vector<double> anchors_;
  std::vector<Interval> segments_;  // Each period's, from the lowest quantities to the highest.
  std::vector<int> starts_ = {0};
};

}  // namespace storval
