#include <algorithm>

#include "core/storage_sddp/components.h"

namespace storval {
namespace {

// Makes the period's payment a cost or, where wealth matters, takes it from the cash:
//
//   cash after = growth cash - payment,
//
// which the last period judges by the agent's utility. CVaR's threshold is carried until then.
class Cash : public Component {
 public:
  explicit Cash(SiteScope& scope)
      : layout_(scope.layout),
        treasury_(scope.treasury),
        wealth_name_(scope.layout.DeclareConstraint("agent.utility.power", "positive wealth")) {
    if (treasury_.tracks_cash()) scope.layout.DeclareState(StateKind::kCash);
    if (treasury_.has_threshold()) scope.layout.DeclareState(StateKind::kThreshold);
  }

  void AddTo(Trade& trade) const override {
    if (trade.purpose != Purpose::kEarn) return;
    Program& program = trade.program;
    const int period = trade.market.period;
    if (!treasury_.tracks_cash() || (trade.last && !trade.judge_wealth)) {
      trade.cost = treasury_.Growth(period, treasury_.final_period()) * trade.payment;
      return;
    }
    const Expression& cash = trade.next_states[cash_state()] =
        treasury_.WithInterest(period, trade.market.cash_growth, trade.State(cash_state())) -
        trade.payment;
    Expression threshold;
    if (treasury_.has_threshold()) {
      threshold = trade.next_states[threshold_state()] = trade.State(threshold_state());
    }
    if (trade.last) trade.cost = treasury_.FinalCost(cash, threshold, wealth_name_, program);
  }

  void Encode(int period, const SiteState& site_state, std::vector<double>& states) const override {
    if (!treasury_.tracks_cash()) return;
    states[cash_state()] += treasury_.CashState(std::max(period - 1, 0), site_state.cash);
  }

  void AddHints(int period, Step& step) const override {
    if (!treasury_.tracks_cash()) return;
    step.region[cash_state()] = treasury_.CashRegion(period);
    std::ranges::move(treasury_.Rays(period, cash_state(), threshold_state()),
                      std::back_inserter(step.rays));
  }

  // The order's prices are in its terms already.
  bool AddTo(MeritOrder& /*order*/, const CutPrices& /*prices*/) const override { return true; }

 private:
  int cash_state() const { return layout_.IndexOf(StateKind::kCash); }
  int threshold_state() const { return layout_.IndexOf(StateKind::kThreshold); }

  const Layout& layout_;
  const Treasury& treasury_;
  int wealth_name_;
};

}  // namespace

std::unique_ptr<Component> NewCash(SiteScope& scope) { return std::make_unique<Cash>(scope); }

}  // namespace storval
