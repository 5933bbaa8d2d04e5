#pragma once

#include <span>
#include <vector>

#include "core/storage/settlement.h"
#include "core/storage_sddp/commitment_segments.h"
#include "core/storage_sddp/component.h"

namespace storval {

// The day-ahead market: a step of its own at each gate, and a delivery in each trade. Its states
// follow the layout's: for each open commitment, its segments and its payment.
//
// A commitment's price depends on the node it was made in, which later steps do not know. So its
// payment is booked at once, discounted; only under random interest is it carried as a state.
// Without such a market, nothing is ever due or open.
class DayAheadComponent : public Component {
 public:
  explicit DayAheadComponent(const SiteScope& scope);

  void AddTo(Trade& trade) const override;
  void Encode(int period, const SiteState& state, std::vector<double>& states) const override;
  bool AddTo(MeritOrder& order, const CutPrices& prices) const override;

  const DayAheadSchedule& schedule() const { return schedule_; }
  const Settlement& settlement() const { return settlement_; }
  bool commitments_are_ties() const { return commitments_are_ties_; }
  // The commitments that are still open between the trade of `period` and its gate.
  PeriodRange OpenAfterTrade(int period) const;
  bool Delivers(int period) const;
  // The site's, while those in `open` are.
  int StateCount(PeriodRange open) const;
  void AppendRegion(PeriodRange open, std::vector<Interval>& region) const;
  // What the commitments open at `period` will cost, in money of the period before.
  double OwedAt(int period, const SiteState& state) const;

  // For the gate after `period`, and the quantities that its controls stand for.
  Program CommitProgram(int period, std::span<const double> prices) const;
  std::vector<double> CommittedMw(int period, std::span<const double> controls) const;
  // As CommitmentSegments::Sharpen, for all the site's states.
  void Sharpen(int period, MeritOrder order, std::span<const double> states,
               std::span<double> slopes) const;

 private:
  int first_state() const { return scope_.layout.state_count(); }

  const SiteScope& scope_;
  const Treasury& treasury_;
  DayAheadSchedule schedule_;
  CommitmentSegments segments_;
  Auctions auctions_;
  Settlement settlement_;
  bool commitments_are_ties_;
};

}  // namespace storval
