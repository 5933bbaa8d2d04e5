#pragma once

#include <memory>
#include <span>

#include "core/calibration/calibrator.h"

// The calibration methods, and what they share.
namespace storval {

std::unique_ptr<Calibrator> NewAdaptiveCalibrator(const CalibrationSettings& settings);
std::unique_ptr<Calibrator> NewPaperCalibrator(const CalibrationSettings& settings);

// Checks the history, and gives a fit whose model has all but its patterns and parameters.
absl::StatusOr<ModelFit> StartFit(const PriceSeriesView& history,
                                  const CalibrationSettings& settings, Transform transform);

// Sets mean_reversion and volatility by least squares on consecutive deviations. The weight of a
// pair halves with every `half_life_steps` of its age.
absl::Status FitReversion(std::span<const std::optional<double>> deviations, double half_life_steps,
                          PriceModel& model);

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
