#include "core/valuation/warnings.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"

namespace storval {
namespace {

// Whether the site must buy, or must sell, at some price however bad.
struct ForcedTrades {
  bool purchase = false;
  bool sale = false;
};

ForcedTrades FindForcedTrades(const Site& site, const MeanReverting& model) {
  const auto* production = std::get_if<ProductionFactor>(&model.second_factor);
  const bool any_production = production && production->volatility_mw > 0;
  ForcedTrades forced{.purchase = any_production,
                      .sale = any_production && !site.agent.curtailable};
  for (int i = 0; i < site.horizon.periods; ++i) {
    double surplus_mw = site.agent.net_production_mw.empty() ? 0 : site.agent.net_production_mw[i];
    if (site.market.day_ahead && i < site.market.day_ahead->committed_mw.size()) {
      surplus_mw += site.market.day_ahead->committed_mw[i];
    }
    forced.purchase = forced.purchase || surplus_mw < 0;
    forced.sale = forced.sale || (surplus_mw > 0 && !site.agent.curtailable);
  }
  for (int i = 0; i < site.storage_count(); ++i) {
    const Storage& storage = site.StorageAt(i);
    const double retention = storage.Retention(site.horizon.period_hours());
    double idle_mwh = storage.initial_mwh;
    for (int period = 1; period <= site.horizon.periods; ++period) {
      idle_mwh =
          std::min(storage.capacity_mwh,
                   retention * idle_mwh + storage.InflowMw(period) * site.horizon.period_hours());
      forced.purchase = forced.purchase || idle_mwh < storage.min_mwh;
      if (storage.min_mwh == 0 && storage.final_min_mwh == 0) break;
    }
    forced.purchase = forced.purchase || idle_mwh < storage.final_min_mwh;
  }
  return forced;
}

// Exponential utility has no expectation under a loss with log-normal tails, and power utility
// none under any loss without a bound.
bool UtilityIsUnbounded(const Site& site, const MeanReverting& model) {
  const auto* slow = std::get_if<SlowFactor>(&model.second_factor);
  if (model.volatility == 0 && (!slow || slow->volatility == 0)) return false;
  const auto* exponential = std::get_if<ExponentialUtility>(&site.agent.utility);
  const bool fat_tails = model.transform != Transform::kIdentity;
  if (!std::holds_alternative<PowerUtility>(site.agent.utility) &&
      !(exponential && exponential->risk_aversion > 0 && fat_tails)) {
    return false;
  }
  const ForcedTrades forced = FindForcedTrades(site, model);
  return forced.purchase || (forced.sale && model.transform != Transform::kLogarithm);
}

void WarnOfModel(const Site& site, const MeanReverting& model, std::vector<std::string>& warnings) {
  if (UtilityIsUnbounded(site, model)) {
    warnings.emplace_back(
        "The site has trades that it cannot avoid (a load, production or a level to keep), at "
        "prices with no bound. Under this utility its expected utility on the continuous process "
        "is minus infinity, which a finite chain only hides: the price depends on how far the "
        "nodes reach. Use the cvar utility, or a markov_chain with the prices that you fear.");
  }
  constexpr double kImplausibleLogPrice = 17;  // 24 million.
  if (model.transform == Transform::kLogarithm && !model.mean.empty() &&
      std::ranges::max(model.mean) > kImplausibleLogPrice) {
    warnings.push_back(absl::StrFormat(
        "market.spot.mean_reverting.mean is a logarithm, so prices reach %.3g per MWh. If it holds "
        "prices, give them as expected_prices.",
        std::exp(std::ranges::max(model.mean))));
  }
}

void WarnOfChain(const ValuationRequest& request, const MeanReverting& model,
                 const Solution& solution, std::vector<std::string>& warnings) {
  const Discretization& used = *solution.discretization;
  const bool nodes_given = request.discretization.nodes > 0;
  const bool quadrature = used.method == Discretization::Method::kGaussHermite;
  if (nodes_given || quadrature) {
    const double ratio = VarianceRatio(model, used, request.site.horizon);
    if (std::abs(ratio - 1) > 0.02) {
      warnings.push_back(absl::StrFormat(
          "On %d %snodes the chain has %.0f%% of the process's variance, so the price can be far "
          "from the continuous process's. Leave discretization out to have it chosen.",
          used.nodes, quadrature ? "Gauss-Hermite " : "", 100 * ratio));
    }
  }
  if (nodes_given) return;
  const double price = std::abs(solution.pricing.price.middle());
  const std::optional<double> error = solution.discretization_error;
  if (!error) {
    warnings.emplace_back(
        "The discretisation's error could not be estimated for this site. Compare the price with "
        "that on more discretization.nodes.");
  } else if (*error > std::max(kDiscretizationTolerance * price, *solution.solver.absolute_gap)) {
    warnings.push_back(absl::StrFormat(
        "On %d nodes the price may be %.3g from the continuous process's, which is more than "
        "%g%% of it. Set discretization.nodes to try more.",
        used.nodes * used.second_factor_nodes, *error, 100 * kDiscretizationTolerance));
  }
  if (error && solution.error_from_simpler_site) {
    warnings.emplace_back(
        "The nodes were chosen, and their error estimated, on a simpler site: the largest storage "
        "alone, with no cycle limit or day-ahead market, and exponential or no utility.");
  }
}

void WarnOfSolver(const Solution& solution, std::vector<std::string>& warnings) {
  const StopReason reason = solution.pricing.report.stop_reason;
  if (reason == StopReason::kGapReached) return;
  const Bracket& price = solution.pricing.price;
  warnings.push_back(
      absl::StrFormat("The solver stopped at %s, with bounds %.3g apart where %.3g was asked for.",
                      reason == StopReason::kTimeLimit        ? "its time limit"
                      : reason == StopReason::kIterationLimit ? "its limit on iterations"
                                                              : "the limit of its precision",
                      price.width(), solution.solver.AllowedGap(price)));
}

}  // namespace

std::vector<std::string> WarningsAbout(const ValuationRequest& request, const Solution& solution) {
  std::vector<std::string> warnings;
  if (const auto* model = std::get_if<MeanReverting>(&request.spot)) {
    WarnOfModel(request.site, *model, warnings);
    WarnOfChain(request, *model, solution, warnings);
  } else if (request.discretization.nodes > 0 ||
             request.discretization.method != Discretization::Method::kAutomatic) {
    warnings.emplace_back("discretization was not used: only a mean_reverting market has one.");
  }
  WarnOfSolver(solution, warnings);
  return warnings;
}

}  // namespace storval
