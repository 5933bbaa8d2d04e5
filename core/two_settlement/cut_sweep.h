#pragma once

#include <array>
#include <numeric>
#include <span>
#include <vector>

#include "core/two_settlement/certainty_equivalents.h"
#include "core/two_settlement/trade.h"

namespace storval::two_settlement {

// A plane above the value at a gate, in the level and a run of segments.
struct Cut {
  double constant = 0;
  double level_slope = 0;
  std::vector<double> slopes;

  // Counts only the first segments if `segments` is short.
  double At(double level, std::span<const double> segments) const {
    return std::transform_reduce(segments.begin(), segments.end(), slopes.begin(),
                                 constant + level_slope * level);
  }
};

// Makes cuts on the value just after a round's gate, in its open and its due segments.
//
// For a trial quantity in each period, it carries tangents in the level back from the next gate.
// Each is a mix of the next period's tangents, so a pass forward through those mixes weighs every
// period's WorthOfDelivery, which gives the slopes. Not thread-safe. Everything is borrowed.
class CutSweep {
 public:
  CutSweep(const Problem& problem, const Grids& grids, const Round& round, int node);

  // Rising. A sweep gives a cut at each.
  const std::vector<double>& trial_levels() const { return trial_levels_; }

  // Frees the scratch space, which grows with the square of the nodes.
  void Rest() { steps_.clear(); }

  // `trial` fills its segments in order. `next` has the cuts of each node just before the next
  // gate.
  std::vector<Cut> Run(std::span<const double> trial, std::span<const std::vector<Cut>> next);

 private:
  static constexpr int kBatch = 6;  // Cuts that go forward side by side.
  using ByCut = std::array<double, kBatch>;
  // A tangent before a period's trade: `share` of one after it, and the rest of the one below.
  struct Mix {
    int tangent;
    double share;
    PeriodTrade::Worth worth;
  };
  struct Line {
    double at_0;
    double slope;
    const Cut* cut;
  };
  struct Step {
    std::vector<Mix> mixes;  // By node and touch.
    Table adjusted;          // As CertaintyEquivalents sets them.
  };

  std::span<const double> Touches(int period) const { return grids_[period]->touches; }
  // The segments of `period` among those of a trial or a cut.
  SegmentRange Own(int period) const;
  void TakeLowest(std::span<const double> trial, std::span<const std::vector<Cut>> next);
  void StepBack(int period, std::span<const double> trial, Step& step);
  void FindSlopes(std::span<const int> touches, std::span<Cut> cuts);
  void StepForward(int period, const Step& step, std::span<Cut> cuts);

  const Problem& problem_;
  const Grids& grids_;
  const Round& round_;
  int node_;
  std::vector<int> trial_touches_;
  std::vector<double> trial_levels_;
  std::vector<double> gate_prices_;  // Of each open and due segment.

  Table values_, slopes_;  // The tangents after a period's trade.
  Table traded_values_, traded_slopes_;
  std::vector<double> corners_;
  std::vector<Line> lines_;
  std::vector<const Cut*> lowest_;  // At the next gate, by node and touch.
  std::vector<Step> steps_;
  std::vector<ByCut> weights_, next_weights_;  // Of each tangent in each cut.
};

}  // namespace storval::two_settlement
