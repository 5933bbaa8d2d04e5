#pragma once

#include "absl/time/time.h"

namespace storval {

inline constexpr int kWeekdays = 7;
inline constexpr int kMonths = 12;
inline constexpr int kIsoWeeks = 53;

// Where an interval lies on the local clock. Everything counts from 0, and weekdays from Monday.
struct CalendarSlot {
  absl::CivilDay day;
  int weekday = 0;
  int step_of_day = 0;

  int month() const { return day.month() - 1; }
  // A week belongs to the year that its Thursday is in.
  int iso_week() const { return (absl::GetYearDay(day + (3 - weekday)) - 1) / kWeekdays; }
};

inline int StepsPerDay(absl::Duration step) { return absl::Hours(24) / step; }

// Goes by the interval's middle, so that summer time does not move a long one to another day.
inline CalendarSlot SlotOf(absl::Time start, absl::Duration step, const absl::TimeZone& zone) {
  const absl::CivilSecond middle = absl::ToCivilSecond(start + step / 2, zone);
  const absl::CivilDay day(middle);
  return {.day = day,
          .weekday = static_cast<int>(absl::GetWeekday(day)),
          .step_of_day =
              static_cast<int>((middle - absl::CivilSecond(day)) / absl::ToInt64Seconds(step))};
}

}  // namespace storval
