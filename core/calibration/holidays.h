#pragma once

#include <string_view>

#include "absl/time/civil_time.h"

namespace storval {

absl::CivilDay EasterSunday(absl::civil_year_t year);

// How far work rests on a day in the country of a time zone, weekends aside: 1 on a public holiday,
// a half on one that only some keep, on a bridge day and around Christmas, and otherwise 0. A zone
// without rules of its own has the holidays common to western Europe.
double HolidayShare(std::string_view time_zone, absl::CivilDay day);

}  // namespace storval
