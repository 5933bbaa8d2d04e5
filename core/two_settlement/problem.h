#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/level_dp/grid.h"
#include "core/level_dp/problem.h"
#include "core/storage/auctions.h"
#include "core/storage/settlement.h"

namespace storval::two_settlement {

// A stretch of a slot's quantity, MWh in each period, on which no period's cash flow bends. The
// quantity is the sum of its segments, which fill outwards from 0.
struct Segment {
  double start = 0;  // The quantity at which it begins to fill.
  double low = 0;    // One of the two is 0.
  double high = 0;

  double middle() const { return start + (low + high) / 2; }
};

// A run of Problem::segments().
struct SegmentRange {
  int begin = 0;
  int end = 0;

  int size() const { return end - begin; }
};

// What is fixed at one gate, and the periods until the next.
struct Round {
  int gate = 0;       // The period after which it closes.
  int next_gate = 0;  // Or the last period.
  PeriodRange delivery;
  SegmentRange open;           // Fixed earlier, and not delivered by the gate.
  SegmentRange due;            // They follow those.
  std::vector<double> odds;    // Of the gate's nodes.
  std::vector<int> likeliest;  // The nodes whose commitments the policy chooses from.
};

// One storage between an energy auction and the spot market. Values are in money of time 0.
// Immutable.
class Problem {
 public:
  // INVALID_ARGUMENT if no policy keeps the bounds on the level.
  static absl::StatusOr<std::shared_ptr<const Problem>> Make(
      std::shared_ptr<const Site> site, std::shared_ptr<const PriceChain> chain);
  Problem(std::shared_ptr<const Site> site, std::shared_ptr<const PriceChain> chain,
          level_dp::Problem levels);

  const Site& site() const { return *site_; }
  const PriceChain& chain() const { return *chain_; }
  const level_dp::Problem& levels() const { return levels_; }
  const Auctions& auctions() const { return auctions_; }
  const Auctions::Entry& auction() const { return auctions_[0]; }
  const Settlement& settlement() const { return settlement_; }
  int periods() const { return site_->horizon.periods; }
  // One too small for its exponents to have digits counts as none.
  double aversion() const { return levels_.risk_aversion() < 1e-200 ? 0 : levels_.risk_aversion(); }
  double hours() const { return site_->horizon.period_hours(); }

  // The first has its gate after period 0, and may have nothing to fix.
  const std::vector<Round>& rounds() const { return rounds_; }
  // The last one whose gate has closed once `period` has ended.
  int RoundAfter(int period) const;
  const std::vector<Segment>& segments() const { return segments_; }
  SegmentRange SegmentsOf(int period) const { return period_segments_[period]; }

  // The storage's draws, charge less discharge, that its powers and the connection allow, MWh.
  LevelRange Draws(int period, double production_mwh = 0) const;
  double BookedMwh(int period) const { return auction().terms.BookedMw(period) * hours(); }
  // The auction's price in `period` that is only known then. market.day_ahead has none.
  double PriceAtDelivery(int period, int node) const;
  // What is paid in `period` for all its commitments, beside GatePrices. Not discounted.
  double PaymentAtDelivery(int period, int node, double committed_mwh) const;
  // For each period of the round, the discounted price that is known at its gate.
  std::vector<double> GatePrices(const Round& round, int node) const;
  // The discounted worth of a MWh that is left in store.
  double FinalValuePerMwh(int node) const;

 private:
  void AddSlot(PeriodRange slot);

  std::shared_ptr<const Site> site_;
  std::shared_ptr<const PriceChain> chain_;
  level_dp::Problem levels_;
  Auctions auctions_;
  Settlement settlement_;
  std::vector<Round> rounds_;
  std::vector<Segment> segments_;
  std::vector<SegmentRange> period_segments_;
};

// One for each period from 0. Periods share a grid where they can.
using Grids = std::vector<std::shared_ptr<const level_dp::Grid>>;
Grids MakeGrids(const Problem& problem, int resolution);

}  // namespace storval::two_settlement
