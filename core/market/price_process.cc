#include "core/market/price_process.h"

#include <algorithm>

#include "core/base/field_checker.h"

namespace storval {

int PriceProcess::NearestNode(const PriceChain::Period& /*nodes*/, const NodeBlend& blend,
                              double /*price*/) const {
  return LikeliestNode(blend);
}

PriceChain PriceProcess::PriceResponses(PriceChain chain) const {
  for (PriceChain::Period& period : chain.periods) std::ranges::fill(period.prices, 1);
  return chain;
}

Warnings PriceProcess::Doubts(const Discretization& asked, const Discretization& /*used*/) const {
  if (asked.nodes == 0 && asked.method == Discretization::Method::kAutomatic) return {};
  return {{"UNUSED_INPUT", "discretization was not used: only a mean_reverting market has one."}};
}

Warning ForecastsAsKnown() {
  return {"FORECASTS_AS_KNOWN",
          "The price is that of trading on one path of forecasts. It leaves out "
          "the risk, and what a spot trade earns from prices that turn out otherwise."};
}

std::unique_ptr<const PriceProcess> ProcessOf(const SpotModel& spot, const Horizon& horizon) {
  return std::visit([&](const auto& model) { return NewProcess(model, horizon); }, spot);
}

// The public headers ask a process through these.

absl::Status Validate(const SpotModel& spot, const Horizon& horizon) {
  return ProcessOf(spot, horizon)->Validate();
}

absl::Status Validate(const Discretization& discretization, const SpotModel& spot) {
  constexpr Range kFactorNodes{.low = 0, .high = 512};
  FieldChecker check;
  check.Number("nodes", discretization.nodes, kFactorNodes);
  check.Number("second_factor_nodes", discretization.second_factor_nodes, kFactorNodes);
  STORVAL_RETURN_IF_ERROR(check.status());
  return ProcessOf(spot, Horizon())->ValidateNodes(discretization);
}

int MostNodes(const SpotModel& spot, const Discretization& discretization, const Horizon& horizon) {
  return ProcessOf(spot, horizon)->OutlineOn(discretization).most_nodes;
}

absl::StatusOr<PriceChain> Discretize(const SpotModel& spot, const Discretization& discretization,
                                      const Horizon& horizon, double annual_interest_rate,
                                      const RunContext& context) {
  const std::unique_ptr<const PriceProcess> process = ProcessOf(spot, horizon);
  const std::vector<Discretization> choices = process->Refinements(discretization);
  return process->ChainOn(choices[choices.size() > 1 ? 1 : 0], annual_interest_rate, context);
}

}  // namespace storval
