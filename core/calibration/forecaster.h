#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "absl/time/time.h"

namespace storval {

// Forecasts the next day of a regular series from its past alone, learning as values arrive.
//
// For each lead time it regresses the change from the latest value on three daily profiles, the
// latest deviations from them, and what followed on the days that began most alike. The regression
// of one time of day is shrunk towards that of all times, and that towards "follow the profile".
// docs/calibration.md has the details. Not thread-safe.
class Forecaster {
 public:
  // `step` divides a day, and is at least an hour.
  Forecaster(absl::Time start, absl::Duration step, absl::TimeZone zone);
  ~Forecaster();

  // The next step's value, or nothing for a gap.
  void Observe(std::optional<double> value);

  // For each step of the next day. Empty if the last step was a gap.
  std::vector<double> Forecast() const;

 private:
  class State;  // Keeps Eigen out of this header.
  std::unique_ptr<State> state_;
};

}  // namespace storval
