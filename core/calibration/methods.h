#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <vector>

#include "core/calibration/calibrator.h"

// The calibration methods, and what they share. Both split the transformed price into a seasonal
// level and an autoregression of order 1, with standard normal shocks e:
//
//   g^-1(price[t]) = level[t] + scale[t] x[t],
//   x[t] = (1 - mean_reversion) x[t-1] + volatility e[t].
namespace storval {

// This project's own: see docs/calibration.md. The level is a DayProfile, with a Forecaster's
// outlook for the first days. The scale follows the mean absolute residual by time of day, and
// volatility = sqrt(pi / 2) mean |shock|, which outliers inflate less than a standard deviation.
std::unique_ptr<Calibrator> NewAdaptiveCalibrator(const CalibrationSettings& settings);
// Section 4.2 of Chancelier, De Lara, Pacaud, Pennanen and Perkkiö, "Optimal Operation and
// Valuation of Electricity Storages". The scale is 1, and level = annual[week] + weekly[weekday] +
// daily[time of day], each the mean of what the ones before it leave.
std::unique_ptr<Calibrator> NewPaperCalibrator(const CalibrationSettings& settings);

// Checks the history, and gives a fit whose model has all but its patterns and parameters.
absl::StatusOr<ModelFit> StartFit(const PriceSeriesView& history,
                                  const CalibrationSettings& settings, Transform transform);

// Sets mean_reversion and volatility by least squares on consecutive deviations:
//
//   1 - mean_reversion = sum w x[t-1] x[t] / sum w x[t-1]^2, kept within [0, 1].
//
// The weight w of a pair halves with every `half_life_steps` later pairs.
absl::Status FitReversion(std::span<const std::optional<double>> deviations, double half_life_steps,
                          PriceModel& model);

// Of at least one value.
inline double MedianOf(std::vector<double> values) {
  std::nth_element(values.begin(), values.begin() + values.size() / 2, values.end());
  return values[values.size() / 2];
}

class WeightedMean {
 public:
  void Add(double value, double weight = 1) {
    sum_ += weight * value;
    weight_ += weight;
  }
  void Fade(double factor) {
    sum_ *= factor;
    weight_ *= factor;
  }
  std::optional<double> mean() const {
    return weight_ > 0 ? std::optional(sum_ / weight_) : std::nullopt;
  }

 private:
  double sum_ = 0;
  double weight_ = 0;
};

}  // namespace storval
