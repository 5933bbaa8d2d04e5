#pragma once

#include "absl/time/civil_time.h"
#include "absl/time/time.h"

namespace storval {

// For days that start `day_start` after midnight on the local clock.
inline absl::CivilDay DayAt(absl::Time time, absl::TimeZone zone, absl::Duration day_start) {
  return absl::CivilDay(absl::ToCivilSecond(time, zone) - absl::ToInt64Seconds(day_start));
}
inline absl::Time StartOfDay(absl::CivilDay day, absl::TimeZone zone, absl::Duration day_start) {
  return absl::FromCivil(absl::CivilSecond(day) + absl::ToInt64Seconds(day_start), zone);
}

// Throughout the core, a `period` counts from 1, and period 0 is the time before the first price.
// A series holds period p at index p - 1.
struct Horizon {
  absl::Time start;
  absl::Duration period = absl::Hours(1);
  int periods = 0;
  absl::TimeZone time_zone = absl::UTCTimeZone();

  double period_hours() const { return absl::ToDoubleHours(period); }
  absl::Time StartOf(int period_number) const { return start + (period_number - 1) * period; }
  absl::CivilDay DayOf(int period_number) const {
    return absl::ToCivilDay(StartOf(period_number), time_zone);
  }
  // Whether the next period starts on another calendar day, or in another month.
  bool EndsDay(int period_number) const { return DayOf(period_number) != DayOf(period_number + 1); }
  bool EndsMonth(int period_number) const {
    return absl::CivilMonth(DayOf(period_number)) != absl::CivilMonth(DayOf(period_number + 1));
  }
  bool operator==(const Horizon&) const = default;
};

}  // namespace storval
