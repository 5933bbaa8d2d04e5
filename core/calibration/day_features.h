#pragma once

#include <span>
#include <utility>
#include <vector>

#include "core/calibration/day_table.h"

namespace storval {

// A series, and how many days before the day to be forecast it was last known.
struct LaggedSeries {
  int series = 0;
  int lag = 0;
  bool operator<(const LaggedSeries& other) const {
    return std::pair(series, lag) < std::pair(other.series, other.lag);
  }
};
// What a regression reads. The series that it forecasts comes first, with a lag of 1.
using RegressionInputs = std::vector<LaggedSeries>;

// What explains a day, in units that make each about 1. What is missing is 0.
struct DayFeatures {
  std::vector<Hourly> hourly;
  std::vector<double> daily;
};

// Reads each input's table no further than `day` less its lag, which must be in it.
DayFeatures FeaturesOf(const DayCalendar& calendar, std::span<const DayTable> tables,
                       const RegressionInputs& inputs, int day);

// How many scales a day was from the base, both as of `last`. Zero where the day is missing.
Hourly DayDeparture(const DayTable& table, int day, const DaySummary& last);

// The mean of the values `distance` hours before and after, or the nearest within the day.
Hourly HoursBeside(const Hourly& values, int distance);

}  // namespace storval
