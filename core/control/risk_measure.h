#pragma once

#include <optional>
#include <span>
#include <vector>

namespace storval {

// A certainty equivalent of cost that obeys a Bellman equation of its own:
//   Felt(result) = log(E[exp(aversion * Felt(cost))]) / aversion.
// Exponential utility feels cost as it is; power utility feels minus the logarithm of the wealth
// that is left. Both are convex and increasing in the costs, so cuts stay valid, and both are in
// money, so LPs stay well scaled.
struct RiskMeasure {
  double aversion = 0;
  std::optional<double> wealth;  // For power utility: what is left if the cost is 0.

  static RiskMeasure Power(double relative_risk_aversion, double wealth) {
    return {.aversion = relative_risk_aversion - 1, .wealth = wealth};
  }
  double Felt(double cost) const;
  double CostOf(double felt) const;
};

// Applies a risk measure to one set of costs under several sets of odds, sharing the exponentials.
// Combine is thread-safe.
class RiskAggregator {
 public:
  // An infinite cost is allowed where the odds given to Combine are 0.
  void Prepare(const RiskMeasure& risk, std::span<const double> costs);

  // The certainty equivalent; `slopes` receives its derivative to each cost.
  double Combine(std::span<const double> odds, std::span<double> slopes) const;
  // The same with the tilted odds, which sum to 1, in place of the slopes.
  double Tilt(std::span<const double> odds, std::span<double> tilted) const;

 private:
  double TiltAlone(std::span<const double> odds, std::span<double> tilted) const;

  RiskMeasure risk_;
  std::vector<double> felt_;
  double worst_ = 0;                    // The felt cost with the largest exponent.
  std::vector<double> factors_;         // exp(aversion * (felt - worst))
  std::vector<double> factors_less_1_;  // Kept apart, so that a tiny aversion loses no digits.
};

}  // namespace storval
