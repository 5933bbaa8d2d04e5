#include "core/calibration/holidays.h"

#include <algorithm>
#include <vector>

namespace storval {
namespace {

// Beside New Year's Day and Christmas Day. Dates are written as 100 * month + day.
struct CountryHolidays {
  std::vector<std::string_view> cities;
  std::vector<int> dates;
  std::vector<int> after_easter;
  std::vector<int> partial_dates = {};
  std::vector<int> partial_after_easter = {};
};

const CountryHolidays& HolidaysOfCity(std::string_view city) {
  static const auto& countries = *new std::vector<CountryHolidays>{
      {{"Berlin"}, {501, 1003, 1226}, {-2, 1, 39, 50}, {106, 1031, 1101}, {60}},
      {{"Vienna"}, {106, 501, 815, 1026, 1101, 1208, 1226}, {1, 39, 50, 60}, {}, {-2}},
      {{"Zurich"}, {801, 1226}, {-2, 1, 39, 50}, {102, 501}},
      {{"Paris"}, {501, 508, 714, 815, 1101, 1111}, {1, 39, 50}},
      {{"Brussels"}, {501, 721, 815, 1101, 1111}, {1, 39, 50}},
      {{"Amsterdam"}, {427, 1226}, {1, 39, 50}, {501}, {-2}},
      {{"Madrid"}, {106, 501, 815, 1012, 1101, 1206, 1208}, {-2}, {}, {-3, 1}},
      {{"Lisbon"}, {425, 501, 610, 815, 1005, 1101, 1201, 1208}, {-2, 60}},
      {{"Rome"}, {106, 425, 501, 602, 815, 1101, 1208, 1226}, {1}},
      {{"Warsaw"}, {106, 501, 503, 815, 1101, 1111, 1226}, {1, 60}},
      {{"Prague"}, {501, 508, 705, 706, 928, 1028, 1117, 1224, 1226}, {-2, 1}},
      {{"Budapest"}, {315, 501, 820, 1023, 1101, 1226}, {-2, 1, 50}},
      {{"Copenhagen"}, {1226}, {-3, -2, 1, 39, 50}, {501, 605}},
      {{"Oslo"}, {501, 517, 1226}, {-3, -2, 1, 39, 50}},
      {{"Stockholm"}, {106, 501, 606, 1224, 1226}, {-2, 1, 39}},
      {{"Helsinki"}, {106, 501, 1206, 1224, 1226}, {-2, 1, 39}},
      {{"London", "Belfast"}, {1226}, {-2, 1}},
      {{"Dublin"}, {317, 1226}, {1}, {}, {-2}},
      {{"New_York", "Chicago", "Denver", "Los_Angeles", "Phoenix", "Detroit", "Indianapolis",
        "Eastern", "Central", "Mountain", "Pacific"},
       {704},
       {}},
      {{}, {501, 1226}, {-2, 1, 39, 50}, {815, 1101}}};
  return *std::find_if(countries.begin(), countries.end() - 1, [&](const CountryHolidays& country) {
    return std::ranges::count(country.cities, city) > 0;
  });
}

// The holidays that go by the day of the week, and those moved off a weekend.
bool IsFloatingHoliday(std::string_view country, absl::CivilDay day) {
  const auto is = [&](absl::Weekday weekday, int month, int from, int to) {
    return day.month() == month && day.day() >= from && day.day() <= to &&
           absl::GetWeekday(day) == weekday;
  };
  using Day = absl::Weekday;
  if (country == "New_York") {
    return is(Day::monday, 1, 2, 2) || is(Day::monday, 5, 25, 31) || is(Day::monday, 7, 5, 5) ||
           is(Day::monday, 9, 1, 7) || is(Day::thursday, 11, 22, 28) || is(Day::monday, 12, 26, 26);
  }
  if (country == "London") {
    return is(Day::monday, 1, 2, 3) || is(Day::monday, 5, 1, 7) || is(Day::monday, 5, 25, 31) ||
           is(Day::monday, 8, 25, 31) || is(Day::monday, 12, 27, 28) ||
           is(Day::tuesday, 12, 27, 28);
  }
  if (country == "Dublin") {
    return is(Day::monday, 5, 1, 7) || is(Day::monday, 6, 1, 7) || is(Day::monday, 8, 1, 7) ||
           is(Day::monday, 10, 25, 31);
  }
  return (country == "Stockholm" || country == "Helsinki") && is(Day::friday, 6, 19, 25);
}

double PublicHolidayShare(const CountryHolidays& country, absl::CivilDay day) {
  const int date = 100 * day.month() + day.day();
  const int after_easter = day - EasterSunday(day.year());
  if (date == 101 || date == 1225 || std::ranges::count(country.dates, date) > 0 ||
      std::ranges::count(country.after_easter, after_easter) > 0 ||
      (!country.cities.empty() && IsFloatingHoliday(country.cities[0], day))) {
    return 1;
  }
  const bool partial = date >= 1224 || std::ranges::count(country.partial_dates, date) > 0 ||
                       std::ranges::count(country.partial_after_easter, after_easter) > 0;
  return partial ? 0.5 : 0;
}

}  // namespace

// Gauss's rule for the Gregorian calendar, in Lichtenberg's form.
absl::CivilDay EasterSunday(absl::civil_year_t year) {
  const int century = year / 100;
  const int cycle = year % 19;
  const int moon = (19 * cycle + 15 + (3 * century + 3) / 4 - (8 * century + 13) / 25) % 30;
  const absl::CivilDay full_moon(year, 3, 21 + moon - (moon + cycle / 11) / 29);
  return absl::NextWeekday(full_moon, absl::Weekday::sunday);
}

double HolidayShare(std::string_view time_zone, absl::CivilDay day) {
  // Canada has an Eastern and a Pacific too.
  const bool foreign = time_zone.starts_with("Canada/");
  const CountryHolidays& country =
      HolidaysOfCity(foreign ? "" : time_zone.substr(time_zone.rfind('/') + 1));
  const absl::Weekday weekday = absl::GetWeekday(day);
  const bool bridge =
      (weekday == absl::Weekday::monday && PublicHolidayShare(country, day + 1) == 1) ||
      (weekday == absl::Weekday::friday && PublicHolidayShare(country, day - 1) == 1);
  return std::max(PublicHolidayShare(country, day), bridge ? 0.5 : 0);
}

}  // namespace storval
