#include "core/calibration/spread_model.h"

#include <algorithm>
#include <cmath>

#include "core/base/field_checker.h"
#include "core/control/markov_chain.h"

namespace storval {

int SpreadRegimeAt(absl::Time start, const absl::TimeZone& zone) {
  return absl::ToCivilHour(start, zone).hour();
}

std::vector<double> StepSpread(const RealTime::Regime& regime, std::span<const double> odds) {
  std::vector<double> next(odds.size());
  for (int from = 0; from < odds.size(); ++from) {
    const std::vector<double>& row = regime.transitions[from];
    for (int to = 0; to < next.size(); ++to) next[to] += odds[from] * row[to];
  }
  // Rows from outside sum to 1 only roughly, and the error would grow with each step.
  double total = 0;
  for (const double probability : next) total += probability;
  for (double& probability : next) probability /= total;
  return next;
}

RealTime ApplySpread(const SpreadModel& model, std::span<const double> day_ahead_prices,
                     const Horizon& horizon, int steps_ahead) {
  // A chain has forgotten its start after this many steps.
  constexpr int kLongestMemory = 1000;
  RealTime market;
  market.regimes = model.regimes;
  market.initial_probabilities = model.last_probabilities;
  for (int back = std::min(steps_ahead, kLongestMemory) - 1; back >= 0; --back) {
    const int regime = SpreadRegimeAt(horizon.StartOf(1 - back), horizon.time_zone);
    market.initial_probabilities = StepSpread(model.regimes[regime], market.initial_probabilities);
  }
  for (int i = 0; i < day_ahead_prices.size(); ++i) {
    const double price = day_ahead_prices[i];
    const int64_t entry = int64_t{steps_ahead} + i - 1;
    const bool has_outlook = entry >= 0 && entry < std::ssize(model.outlook);
    market.day_ahead_prices.push_back(price + (has_outlook ? model.outlook[entry] : 0));
    const double kept = entry < std::ssize(model.outlook) ? 1 : 1 - model.later_shrinkage;
    market.spread_scales.push_back(kept *
                                   (model.scale_floor + model.scale_share * std::abs(price)));
    market.regime_by_period.push_back(SpreadRegimeAt(horizon.StartOf(i + 1), horizon.time_zone));
  }
  return market;
}

absl::Status Validate(const SpreadModel& model) {
  FieldChecker check;
  check.Number("scale_floor", model.scale_floor, kPositive);
  check.Number("scale_share", model.scale_share, kNotNegative);
  check.Number("later_shrinkage", model.later_shrinkage, {.low = 0, .high = 0.9});
  check.Require(model.regimes.size() == kSpreadRegimes, "regimes", "has ", model.regimes.size(),
                " entries, must have one for each of the ", kSpreadRegimes, " hours");
  STORVAL_RETURN_IF_ERROR(check.status());
  STORVAL_RETURN_IF_ERROR(ValidateRegimes(model.regimes));
  const int nodes = model.regimes[0].spreads.size();
  check.Require(MakeTransitions({model.last_probabilities}, 1, nodes).ok(), "last_probabilities",
                "must have one for each of the ", nodes, " nodes, and sum to 1");
  check.Numbers("outlook", model.outlook, kAnyNumber);
  return check.status();
}

}  // namespace storval
