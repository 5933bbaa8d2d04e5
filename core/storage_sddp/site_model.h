#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/sddp/cost_to_go.h"
#include "core/storage_sddp/commitment_states.h"
#include "core/storage_sddp/site_rules.h"

namespace storval {

// A site's rules as a control problem with a step for each period. Immutable and thread-safe; the
// site and the chain must outlive it.
//
// The steps are: CVaR's threshold; then for each period its trade, and any commitments that are due
// after it. Stored policies depend on that order.
class SiteModel : public SiteRules {
 public:
  SiteModel(const Site& site, const PriceChain& chain, bool with_priced_storages);

  // It must not outlive the model.
  ControlProblem Problem() const;
  std::vector<StepShape> Shapes() const;

  // With `judge_wealth` false, the last period's trade simply earns the most.
  Program TradeProgram(const PeriodMarket& market, bool judge_wealth,
                       TradeControls& controls) const;
  CommitmentStates::Gates GatesAfter(int period, const NodeBlend& nodes) const;
  // The states that enter the trade of `period`.
  std::vector<double> StatesAt(int period, const SiteState& state, double threshold) const;

  // Whether commitments are open at the moment that the site might fail to deliver.
  bool MayFailToDeliver(Moment moment) const;
  // Whether that depends on the chain's path, through its production.
  bool delivery_is_random() const { return delivery_is_random_; }
  // A program on the moment's states that is feasible if they can be delivered. Where that is
  // random, it tries the paths from `node` with the least and the most production.
  Program Lookahead(Moment moment, int node) const;

  // How the price is paid, here and in the problem without the priced storages.
  Payment PaymentBeside(const SiteModel& without) const {
    return treasury().PaymentFrom(layout().IndexOf(StateKind::kCash),
                                  without.layout().IndexOf(StateKind::kCash));
  }

  int TradeStep(int period) const { return trade_steps_[period - 1]; }
  const CommitmentStates& commitments() const { return commitments_; }
  bool commitments_are_ties() const { return commitments_are_ties_; }

 private:
  Program ThresholdProgram() const;
  int LastToDeliver(Moment moment) const;
  void AddLookahead(Moment moment, int node, const Book& book, Program& program) const;
  // Replaces an LP's slopes by those of the cut that merit_order.h derives, where it can.
  void SharpenCut(const PeriodMarket& market, std::span<const double> states,
                  std::span<double> slopes) const;
  Step TradeStepFor(int period) const;
  Step CommitStepFor(int period) const;

  CommitmentStates commitments_;
  bool commitments_bind_;
  bool delivery_is_random_;
  bool commitments_are_ties_;
  std::vector<int> trade_steps_;
};

}  // namespace storval
