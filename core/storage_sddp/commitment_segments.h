#pragma once

#include <span>
#include <vector>

#include "core/control/program.h"
#include "core/storage/day_ahead.h"

namespace storval {

// Splits each period's day-ahead quantity into segments, one state each. Immutable.
//
// Fees on the spot trade give the future cost a kink wherever a commitment equals a likely net
// flow: with the storages idle, or at full power either way. A day of commitments has too many
// combinations of kinks for linear cuts to learn. A cut with a slope for each segment has them all.
// Quantities are in energy units.
class CommitmentSegments {
 public:
  // What one more unit of net flow costs on a stretch of it, the market aside.
  struct Stretch {
    double width = 0;
    double slope = 0;
  };
  // The cheapest way to each net flow in a period, at fixed values of stored energy.
  struct MeritOrder {
    double least_flow = 0;
    absl::InlinedVector<Stretch, 4> stretches;
    Interval connection;  // The flows that the grid takes.
    Interval market;      // The slopes at which the spot market takes over: buying, and selling.
  };

  CommitmentSegments(const Site& site, const PriceChain& chain, int first_storage, double unit_mwh);

  // A quantity is its anchor plus its segments, which fill outwards from the anchor.
  double Anchor(int period) const { return anchors_[period - 1]; }
  std::span<const Interval> Segments(int period) const {
    return std::span(segments_).subspan(starts_[period - 1], Count({period, period}));
  }
  int Count(PeriodRange periods) const {
    return periods.size() == 0 ? 0 : starts_[periods.last] - starts_[periods.first - 1];
  }
  void AppendSplit(int period, double quantity, std::vector<double>& states) const;

  // Gives each segment its own slope, in place of the LP's one slope at the quantity in `states`.
  // The cut stays valid: it is the Lagrangian with the period's own limits kept as constraints.
  void Sharpen(int period, MeritOrder order, std::span<const double> states,
               std::span<double> slopes) const;

 private:
  void AddPeriod(double limit, double anchor, std::vector<double> kinks);

  std::vector<double> anchors_;
  std::vector<Interval> segments_;  // Each period's, from the lowest quantities to the highest.
  std::vector<int> starts_ = {0};
};

}  // namespace storval
