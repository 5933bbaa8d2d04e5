#include <algorithm>
#include <functional>

#include "core/base/field_checker.h"
#include "core/market/price_process.h"

namespace storval {
namespace {

class RealTimeProcess : public PriceProcess {
 public:
  RealTimeProcess(const RealTime& model, const Horizon& horizon)
      : model_(model), horizon_(horizon) {}

  absl::Status Validate() const override {
    FieldChecker check("real_time");
    check.Series("day_ahead_prices", model_.day_ahead_prices, horizon_.periods, kAnyNumber);
    check.Series("spread_scales", model_.spread_scales, horizon_.periods, kPositive);
    STORVAL_RETURN_IF_ERROR(check.status());
    STORVAL_RETURN_IF_ERROR(Within("real_time", ValidateRegimes(model_.regimes)));
    check.Series(
        "regime_by_period",
        std::vector<double>(model_.regime_by_period.begin(), model_.regime_by_period.end()),
        horizon_.periods, {.low = 0, .high = model_.regimes.size() - 1.0});
    check.Require(MakeTransitions({model_.initial_probabilities}, 1, nodes()).ok(),
                  "initial_probabilities", "must have one for each of the ", nodes(),
                  " nodes, and sum to 1");
    return check.status();
  }

  absl::Status ValidateNodes(const Discretization& asked) const override {
    if (asked.nodes <= 1 || asked.nodes == nodes()) return absl::OkStatus();
    return FieldError("nodes", "is ", asked.nodes, ", but real_time has 1 or ", nodes());
  }

  Outline OutlineOn(const Discretization& asked) const override {
    return {.most_nodes = asked.nodes == 1 ? 1 : nodes()};
  }

  Warnings Doubts(const Discretization& asked, const Discretization& used) const override {
    if (asked.nodes != 1) return PriceProcess::Doubts({.method = asked.method}, used);
    return {ForecastsAsKnown()};
  }

  absl::StatusOr<PriceChain> ChainOn(const Discretization& complete,
                                     double /*annual_interest_rate*/,
                                     const RunContext& /*context*/) const override {
    PriceChain chain;
    MarkovChain by_regime(model_.regimes.size());
    std::shared_ptr<const Transitions> first;
    for (int i = 0; i < horizon_.periods; ++i) {
      const RealTime::Regime& regime = model_.regimes[model_.regime_by_period[i]];
      std::shared_ptr<const Transitions>& shared =
          i == 0 ? first : by_regime[model_.regime_by_period[i]];
      if (!shared) {
        STORVAL_ASSIGN_OR_RETURN(
            Transitions made, i == 0 ? MakeTransitions({model_.initial_probabilities}, 1, nodes())
                                     : MakeTransitions(regime.transitions, nodes(), nodes()));
        shared = std::make_shared<const Transitions>(std::move(made));
      }
      chain.transitions.push_back(shared);
      std::vector<double>& prices = chain.periods.emplace_back().prices = regime.spreads;
      for (double& price : prices)
        price = model_.day_ahead_prices[i] + model_.spread_scales[i] * price;
    }
    if (complete.nodes == 1) return ExpectedChain(chain);
    return chain;
  }

 private:
  int nodes() const { return model_.regimes[0].spreads.size(); }

  const RealTime& model_;
  const Horizon& horizon_;
};

}  // namespace

absl::Status ValidateRegimes(const std::vector<RealTime::Regime>& regimes) {
  if (regimes.empty()) return FieldError("regimes", "must have at least one");
  const int nodes = regimes[0].spreads.size();
  for (int i = 0; i < regimes.size(); ++i) {
    const std::vector<double>& spreads = regimes[i].spreads;
    FieldChecker check(Indexed("regimes", i));
    check.Require(nodes >= 1 && nodes <= kMostNodes && spreads.size() == nodes, "spreads", "has ",
                  spreads.size(), " entries, must have 1 to ", kMostNodes,
                  ", and as many in every regime");
    check.Numbers("spreads", spreads, {.low = -1e6, .high = 1e6});
    check.Require(std::ranges::adjacent_find(spreads, std::greater_equal()) == spreads.end(),
                  "spreads", "must rise");
    STORVAL_RETURN_IF_ERROR(check.status());
    STORVAL_RETURN_IF_ERROR(Within(Indexed("regimes", i),
                                   MakeTransitions(regimes[i].transitions, nodes, nodes).status()));
  }
  return absl::OkStatus();
}

std::unique_ptr<const PriceProcess> NewProcess(const RealTime& model, const Horizon& horizon) {
  return std::make_unique<RealTimeProcess>(model, horizon);
}

}  // namespace storval
