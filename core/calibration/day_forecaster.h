#pragma once

#include <memory>
#include <vector>

#include "core/calibration/market_history.h"

namespace storval {

// Forecasts the series of a history, which must outlive it. Not thread-safe.
class DayForecaster {
 public:
  virtual ~DayForecaster() = default;

  // The expected values of a series in the intervals from `first` up to `stop`, within the grid.
  // Those that are known `now` are given as they are. The answer depends on the arguments and on
  // what is known `now` alone, not on earlier calls, but is quickest where `now` only rises.
  virtual std::vector<double> Forecast(int series, absl::Time now, int first, int stop) = 0;
};

// The rule of thumb: the mean, at that time of day, of the last seven known days.
std::unique_ptr<DayForecaster> NewWeekMeanForecaster(const MarketHistory& history);

// Regressions on the series' own past, the other series and the calendar. docs/forecasts.md has the
// method.
std::unique_ptr<DayForecaster> NewRegressionForecaster(const MarketHistory& history);

}  // namespace storval
