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

// One day of a series, with running means up to its end. A day without values keeps the means. For
// a reserve, everything but the last three means is in cube roots of the price.
struct DaySummary {
  bool present = false;
  int age = 0;                     // How many days so far have had values.
  Hourly values = Hourly::Zero();  // With gaps filled and spikes damped.
  // Means of `values` with three half-lives.
  Hourly fast = Hourly::Zero();
  Hourly base = Hourly::Zero();
  Hourly slow = Hourly::Zero();
  double scale = 0;  // How far values usually are from `base`.
  // Mean departures from `base`, in scales.
  std::array<Hourly, kWeekdays> by_weekday;
  std::array<Hourly, 2> by_work;  // On days off, and on working days.
  std::array<int, kWeekdays> weekday_count = {};
  std::array<int, 2> work_count = {};
  // Means of what damping takes away, with two half-lives.
  Hourly spikes = Hourly::Zero();
  Hourly recent_spikes = Hourly::Zero();
  Hourly plain = Hourly::Zero();  // The recent mean of the price as it was.
  // For a reserve: the mean sizes of its price and of `fast` cubed.
  Hourly price_size = Hourly::Zero();
  Hourly fitted_size = Hourly::Zero();

  // The mean departure of a weekday, as far as the number of them seen bears it out.
  Hourly Usual(int weekday) const {
    return by_weekday[weekday] * weekday_count[weekday] / (weekday_count[weekday] + 1);
  }
};

// The days of one series, as far as they are known.
class DayTable {
 public:
  DayTable(const DayCalendar& calendar, const MarketHistory& history,
           const MarketHistory::Series& series);

  // `known` must end with a value, or be empty, and may not be shorter than the last time.
  void Extend(const PriceSeriesView& known);

  bool reserve() const { return reserve_; }
  // The days that cannot change any more. One more may follow, if most of it is known.
  int closed() const { return closed_; }
  const DaySummary& operator[](int day) const { return days_[day]; }
  int size() const { return days_.size(); }
  // The last day up to `day` that has known values, or -1.
  int LastPresent(int day) const;

  // Appends a forecast of the next day's `values`, to forecast the day after from, until Forget().
  void Suppose(const Hourly& values);
  void Forget() { days_.resize(known_days_); }

  // The expected hourly means, spikes and all, for a forecast of `values` made on day `from`.
  Hourly Expected(int from, const Hourly& values) const;
  // The expected value of one interval, given those of its day's hours.
  double AtStep(const Hourly& hours, DayCalendar::Place place) const;

 private:
  using HourMeans = std::array<WeightedMean, kDayHours>;
  void Append(const HourMeans& means);

  const DayCalendar& calendar_;
  bool reserve_;
  bool joint_;             // Whether it is cleared in an auction of both energy and reserves.
  bool negative_ = false;  // Whether any value has been.
  std::deque<DaySummary> days_;
  std::vector<WeightedMean> within_hour_;  // How far each step has lately been from its hour.
  int known_days_ = 0;
  int closed_ = 0;
  int read_ = 0;  // The intervals in the closed days.
};

}  // namespace storval
