#include "core/backtest/strategies.h"
#include "core/storage/settlement.h"

namespace storval {
namespace {

class SpotTrader : public Trader {
 public:
  SpotTrader(const TradedSpan& span, const ValuationRequest& whole, TradingStrategy& strategy,
             const RunContext& context)
      : span_(span),
        requests_(whole),
        settlement_(whole.site),
        strategy_(strategy),
        context_(context) {}

 private:
  absl::StatusOr<int> Replan(int period, const SiteState& state) override {
    STORVAL_ASSIGN_OR_RETURN(plan_, strategy_.PlanFrom(period));
    dispatcher_.reset();
    const absl::StatusOr<ValuationResult> trained =
        requests_.Solve(plan_, period, state, {.policy = true, .intrinsic_value = false}, context_);
    if (!trained.ok()) return InThisPlan(trained.status());
    policy_ = trained->policy;
    dispatcher_ = policy_->controller().NewDispatcher();
    return period + plan_.periods_used;
  }

  absl::Status Follow(int period, SiteState& state, Dispatch& dispatch) override {
    const int done = period - planned_at();
    const double expected = plan_.expected_prices[done];
    const double actual = span_.prices()[period].value_or(expected);
    absl::StatusOr<PeriodMarket> market =
        policy_->Observe(done + 1, {.price = plan_.fixed_schedule ? expected : actual});
    if (!market.ok()) return InThisPlan(market.status());
    SiteState planned = state;
    Warnings unheard;  // The caller holds the levels against the real bounds.
    STORVAL_RETURN_IF_ERROR(
        InThisPlan(policy_->Step(*dispatcher_, *market, planned, dispatch, unheard)));
    // The plan moves the storages. The real price and the real terms move the money.
    state.levels_mwh = planned.levels_mwh;
    state.cycles_used_today = planned.cycles_used_today;
    market->period = period + 1;
    market->price = actual;
    settlement_.Settle(*market, dispatch.spot_trade_mwh, state, dispatch);
    return absl::OkStatus();
  }

  absl::Status InThisPlan(const absl::Status& status) const {
    return InPlanFrom(span_.StartOf(planned_at()), span_.horizon.time_zone, status);
  }

  const TradedSpan& span_;
  PlanRequests requests_;
  Settlement settlement_;
  TradingStrategy& strategy_;
  const RunContext& context_;
  TradingPlan plan_;
  std::shared_ptr<const Policy> policy_;
  std::unique_ptr<Dispatcher> dispatcher_;
};

}  // namespace

std::unique_ptr<Trader> NewSpotTrader(const TradedSpan& span, const ValuationRequest& whole,
                                      TradingStrategy& strategy, const RunContext& context) {
  return std::make_unique<SpotTrader>(span, whole, strategy, context);
}

}  // namespace storval
