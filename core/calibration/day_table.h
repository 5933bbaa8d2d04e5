#pragma once

#include <Eigen/Core>
#include <array>
#include <deque>
#include <vector>

#include "core/calibration/calendar.h"
#include "core/calibration/market_history.h"
#include "core/calibration/methods.h"

// A history cut into days of 24 hourly means, for the regression forecaster. Days count from the
// history's first.
namespace storval {

inline constexpr int kDayHours = 24;
using Hourly = Eigen::Array<double, kDayHours, 1>;

// What kind of day each is, and where each interval lies in its day.
class DayCalendar {
 public:
  struct Place {
    int day = 0;
    int step = 0;
    int first_hour = 0;
    int hours = 1;  // More only where a step is longer.
  };
  struct Type {
    int weekday = 0;  // A holiday counts as a Sunday.
    double rest = 0;  // 1 on Sundays, and otherwise HolidayShare().
    bool works() const { return weekday < 5; }
  };

  explicit DayCalendar(const MarketHistory& history);

  int steps_per_day() const { return steps_per_day_; }
  Place PlaceOf(int index) const;
  Type TypeOf(int day) const;

 private:
  CalendarSlot SlotAt(int index) const;

  const MarketHistory& history_;
  int steps_per_day_;
  absl::CivilDay first_day_;
  mutable std::vector<Type> types_;
};

// One day of a series, with running means up to its end. A day without values keeps the means.
struct DaySummary {
  int age = 0;  // How many days so far have had values.
  bool present = false;
  Hourly values = Hourly::Zero();  // With gaps filled and spikes damped.
  // Means of `values` with three half-lives.
  Hourly fast = Hourly::Zero();
  Hourly base = Hourly::Zero();
  Hourly slow = Hourly::Zero();
  // How far values usually are from `base`. It is the unit of the members below.
  double scale = 0;
  std::array<Hourly, kWeekdays> by_weekday;  // Mean departures from `base`.
  std::array<Hourly, 2> by_work;             // The same on days off and working days.
  std::array<int, kWeekdays> weekday_count = {};
  std::array<int, 2> work_count = {};
  Hourly spikes = Hourly::Zero();  // The mean of what damping takes away.
  bool negative = false;           // Whether any value so far was.
};

// The days of one series, as far as they are known.
class DayTable {
 public:
  explicit DayTable(const DayCalendar& calendar);

  // `known` must end with a value, or be empty, and may not be shorter than read().
  void Extend(const PriceSeriesView& known);

  // The days that cannot change any more, and the intervals in them. One more may follow, if most
  // of it is known.
  int closed() const { return closed_; }
  int read() const { return read_; }
  const DaySummary& operator[](int day) const { return days_[day]; }
  // The last day up to `day` that has values, or -1.
  int LastPresent(int day) const;
  // How far a step of the day has lately been from the mean of its hour.
  double WithinHour(int step) const { return within_hour_[step].mean().value_or(0); }

 private:
  using HourMeans = std::array<WeightedMean, kDayHours>;
  void Append(const HourMeans& means);

  const DayCalendar& calendar_;
  std::deque<DaySummary> days_;
  std::vector<WeightedMean> within_hour_;
  int closed_ = 0;
  int read_ = 0;
};

}  // namespace storval
