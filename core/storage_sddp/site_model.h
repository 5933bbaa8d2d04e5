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
//
// Reserves and a spot limit can leave commitments that cannot be delivered, in too many ways for
// feasibility cuts to learn. So each step's program looks ahead: it also holds a schedule that
// delivers all that is open. Where that depends on random production, it holds one for each of the
// paths with the least and the most.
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
  void AddLookahead(Moment moment, const NodeBlend& nodes, const std::vector<Expression>& states,
                    const Book& book, Program& program) const;
  // Replaces an LP's slopes by those of the cut that merit_order.h derives, where it can.
  void SharpenCut(const PeriodMarket& market, std::span<const double> states,
                  std::span<double> slopes) const;
  Step TradeStepFor(int period) const;
  Step CommitStepFor(int period) const;

  CommitmentStates commitments_;
  bool looks_ahead_;
  bool delivery_is_random_;
  bool commitments_are_ties_;
  std::vector<int> trade_steps_;
};

}  // namespace storval
