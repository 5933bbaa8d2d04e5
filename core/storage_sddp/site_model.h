#pragma once

#include <span>
#include <vector>

#include "core/control/problem.h"
#include "core/sddp/cost_to_go.h"
#include "core/storage/controller.h"
#include "core/storage/day_ahead.h"
#include "core/storage_sddp/commitment_segments.h"
#include "core/storage_sddp/treasury.h"

namespace storval {

// A site as a control problem. Immutable and thread-safe; the site and the chain must outlive it.
//
// The steps are: CVaR's threshold; then for each period its trade, and any day-ahead commitments
// that are due after it. The states are: levels, cash, the threshold, energy released today, and
// for each open commitment its segments and its payment. Stored policies depend on both orders.
//
// A commitment's price depends on the node it was made in, which later steps do not know. So its
// payment is booked at once, discounted; only under random interest is it carried as a state.
class SiteModel {
 public:
  // Where a trade's decisions are among its program's controls; -1 for one that cannot be made.
  struct TradeControls {
    struct OfStorage {
      int charge = -1;  // Of a lossless storage, the net charge.
      int discharge = -1;
      int spill = -1;
    };
    absl::InlinedVector<OfStorage, 2> storages;
    int curtailment = -1;
  };

  SiteModel(const Site& site, const PriceChain& chain, bool with_priced_storages);

  // It must not outlive the model.
  ControlProblem Problem() const;
  std::vector<StepShape> Shapes() const;

  Program ThresholdProgram() const;
  // With `judge_wealth` false, the last period's trade simply earns the most.
  Program TradeProgram(const PeriodMarket& market, bool judge_wealth,
                       TradeControls& controls) const;
  Program CommitProgram(int period, std::span<const double> prices) const;
  // The quantities that a CommitProgram's controls stand for.
  std::vector<double> CommittedMw(int period, std::span<const double> controls) const;

  // The states that enter the trade of `period`.
  std::vector<double> StatesAt(int period, const SiteState& state, double threshold) const;
  // What the commitments open at `period` will cost, in money of the period before.
  double OwedAt(int period, const SiteState& state) const;
  // What was booked for a period before the horizon began, and what it costs.
  double BookedMwh(int period) const;
  double BookedPayment(int period) const;
  // The levels after `period` from which the storage can keep its own limits until the end.
  Interval LevelRangeMwh(int storage, int period) const { return level_ranges_[storage][period]; }

  int TradeStep(int period) const { return trade_steps_[period - 1]; }
  int cash_state() const { return storages_.size(); }
  int threshold_state() const { return cash_state() + 1; }
  const Site& site() const { return site_; }
  const PriceChain& chain() const { return chain_; }
  const Treasury& treasury() const { return treasury_; }
  const DayAheadSchedule& schedule() const { return schedule_; }

 private:
  int first_cycle_state() const {
    return cash_state() + treasury_.tracks_cash() + treasury_.has_threshold();
  }
  int first_commitment_state() const { return first_cycle_state() + cycle_limits_; }
  int StateCount(PeriodRange open) const {
    return first_commitment_state() + segments_.Count(open) +
           (treasury_.random_interest() ? open.size() : 0);
  }
  bool Delivers(int period) const;
  // The commitments that are still open between the trade of `period` and its gate.
  PeriodRange OpenAfterTrade(int period) const;
  double AllowanceMwh(const Storage& storage) const;

  struct StorageFlows;
  StorageFlows AddStorage(int index, int period, Program& program,
                          TradeControls::OfStorage& controls) const;
  Expression SettleTrade(const PeriodMarket& market, const Expression& net_flow,
                         Program& program) const;
  void SharpenCut(const PeriodMarket& market, std::span<const double> states,
                  std::span<double> slopes) const;
  PeriodMarket MarketAt(int period, int node) const;
  void AddHints(int period, PeriodRange open, Step& step) const;
  Step TradeStepFor(int period) const;
  Step CommitStepFor(int period) const;

  const Site& site_;
  const PriceChain& chain_;
  Treasury treasury_;
  DayAheadSchedule schedule_;
  int first_storage_;  // In the site's numbering.
  CommitmentSegments segments_;
  std::vector<const Storage*> storages_;
  int cycle_limits_ = 0;
  std::vector<std::vector<Interval>> level_ranges_;
  std::vector<double> booked_prices_;
  std::vector<int> trade_steps_;
  std::vector<bool> ends_day_;  // By period, from 0; set only where there are cycle limits.
};

}  // namespace storval
