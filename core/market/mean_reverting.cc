#include "core/market/mean_reverting.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "absl/random/gaussian_distribution.h"
#include "absl/strings/str_format.h"
#include "core/market/factors.h"
#include "core/market/price_process.h"

namespace storval {
namespace {

// A path remembers the two factors, less their expectations.
class FactorSampler : public ProcessSampler {
 public:
  FactorSampler(const MeanReverting& model, const Horizon& horizon)
      : model_(model),
        factors_(FactorsPerPeriod(model, horizon)),
        periods_(ProcessPeriods(model, factors_)),
        quick_kept_(factors_.quick.persistence()),
        second_kept_(factors_.second.persistence()),
        own_share_(std::sqrt(1 - factors_.correlation * factors_.correlation)) {}

  Observation Next(int period, Memory& memory, PathRandom& random) const override {
    const ProcessPeriod& now = periods_[period - 1];
    auto& [quick, second] = memory;
    absl::gaussian_distribution<double> normal;
    const double shock = normal(random);
    quick = quick_kept_ * quick + factors_.quick.shock * shock;
    Observation seen;
    if (model_.two_factors()) {
      second = second_kept_ * second +
               factors_.second.shock * (factors_.correlation * shock + own_share_ * normal(random));
      if (now.slow_weight != 0) {
        seen.slow_deviation = now.second_mean + second;
      } else {
        seen.net_production_mw = now.production_weight * (now.second_mean + second);
      }
    }
    seen.price = PriceOf(model_, now.centre + now.quick_weight * quick + now.slow_weight * second);
    return seen;
  }

 private:
  const MeanReverting& model_;
  Factors factors_;
  std::vector<ProcessPeriod> periods_;
  double quick_kept_;
  double second_kept_;
  double own_share_;  // Of the second factor's shock.
};

constexpr std::pair<const char*, double MeanReverting::*> kVariedFields[] = {
    {"volatility", &MeanReverting::volatility}, {"mean_reversion", &MeanReverting::mean_reversion}};

class MeanRevertingProcess : public PriceProcess {
 public:
  MeanRevertingProcess(const MeanReverting& model, const Horizon& horizon)
      : model_(model), horizon_(horizon) {}

  absl::Status Validate() const override { return mean_reverting::Validate(model_, horizon_); }
  absl::Status ValidateNodes(const Discretization& asked) const override {
    return mean_reverting::ValidateNodes(model_, asked);
  }

  bool continuous() const override { return true; }
  std::vector<Discretization> Refinements(const Discretization& asked) const override {
    return storval::Refinements(model_, asked);
  }
  Outline OutlineOn(const Discretization& asked) const override {
    const Discretization finest = Refinements(asked).back();
    const bool produces = std::holds_alternative<ProductionFactor>(model_.second_factor);
    return {.most_nodes = finest.nodes * finest.second_factor_nodes,
            .random_production = produces,
            .production = produces};
  }
  absl::StatusOr<PriceChain> ChainOn(const Discretization& complete,
                                     double /*annual_interest_rate*/,
                                     const RunContext& context) const override {
    return mean_reverting::ChainOn(model_, complete, horizon_, context);
  }

  std::unique_ptr<const ProcessSampler> NewSampler() const override {
    return std::make_unique<FactorSampler>(model_, horizon_);
  }

  // As in the paper, nearness between two prices is measured in the process's deviation.
  int NearestNode(const PriceChain::Period& nodes, const NodeBlend& blend,
                  double price) const override {
    if (model_.two_factors() || blend.size() == 1) {
      return PriceProcess::NearestNode(nodes, blend, price);
    }
    const auto distance = [&](const NodeWeight& near) {
      return std::abs(ArgumentOf(model_, nodes.prices[near.node]) - ArgumentOf(model_, price));
    };
    return std::ranges::min(blend, {}, distance).node;
  }

  // The curve moves inside the transform, so a price responds by the transform's slope there.
  PriceChain PriceResponses(PriceChain chain) const override {
    if (model_.transform == Transform::kIdentity) {
      return PriceProcess::PriceResponses(std::move(chain));
    }
    OddsWalker walker;
    for (int i = 0; i < chain.periods.size(); ++i) {
      std::vector<double>& slopes = chain.periods[i].prices;
      if (model_.transform == Transform::kAsinh) {
        for (double& slope : slopes) slope = std::hypot(model_.scale, slope);
      }
      const std::vector<double>& probabilities = walker.Advance(*chain.transitions[i]);
      const double mean =
          std::inner_product(probabilities.begin(), probabilities.end(), slopes.begin(), 0.0);
      for (double& slope : slopes) slope = mean > 0 ? slope / mean : 1;
    }
    return chain;
  }

  std::vector<Parameter> Parameters() const override {
    std::vector<Parameter> parameters;
    for (const auto& [name, field] : kVariedFields) parameters.push_back({name, model_.*field});
    return parameters;
  }
  std::optional<SpotModel> With(const Parameter& parameter) const override {
    for (const auto& [name, field] : kVariedFields) {
      if (parameter.name != name) continue;
      MeanReverting varied = model_;
      varied.*field = parameter.value;
      return varied;
    }
    return std::nullopt;
  }

  Tails tails() const override {
    const auto* slow = std::get_if<SlowFactor>(&model_.second_factor);
    const auto* production = std::get_if<ProductionFactor>(&model_.second_factor);
    const bool random = model_.volatility > 0 || (slow != nullptr && slow->volatility > 0);
    return {.unbounded_above = random,
            .unbounded_below = random && model_.transform != Transform::kLogarithm,
            .heavy = model_.transform != Transform::kIdentity,
            .unbounded_production = production != nullptr && production->volatility_mw > 0};
  }

  Warnings Doubts(const Discretization& asked, const Discretization& used) const override {
    Warnings warnings;
    constexpr double kImplausibleLogPrice = 17;  // 24 million.
    if (model_.transform == Transform::kLogarithm && !model_.mean.empty() &&
        std::ranges::max(model_.mean) > kImplausibleLogPrice) {
      Warn(
          warnings, "UNIT_SLIP",
          absl::StrFormat(
              "market.spot.mean_reverting.mean is a logarithm, so prices reach %.3g per MWh. If it "
              "holds prices, give them as expected_prices.",
              std::exp(std::ranges::max(model_.mean))));
    }
    const bool quadrature = used.method == Discretization::Method::kGaussHermite;
    const double ratio = asked.nodes > 0 || quadrature ? VarianceRatio(model_, used, horizon_) : 1;
    if (std::abs(ratio - 1) > 0.02) {
      Warn(warnings, "COARSE_CHAIN",
           absl::StrFormat(
               "On %d %snodes the chain has %.0f%% of the process's variance, so the price can be "
               "far "
               "from the continuous process's. Leave discretization out to have it chosen.",
               used.nodes, quadrature ? "Gauss-Hermite " : "", 100 * ratio));
    }
    return warnings;
  }

 private:
  const MeanReverting& model_;
  const Horizon& horizon_;
};

}  // namespace

std::unique_ptr<const PriceProcess> NewProcess(const MeanReverting& model, const Horizon& horizon) {
  return std::make_unique<MeanRevertingProcess>(model, horizon);
}

}  // namespace storval
