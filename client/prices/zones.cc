#include "client/prices/zones.h"

#include <re2/re2.h>

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "client/prices/cell_text.h"
#include "client/prices/reader.h"

namespace storval::prices {
namespace {

struct NamedClock {
  const char* winter;
  const char* summer;
  const char* prevailing;  // Either, as the season has it.
  int winter_offset_hours;
  const char* region;
  bool winter_name_is_literal;  // Whether those who write it usually mean a fixed offset.
};

constexpr std::array<NamedClock, 12> kNamedClocks = {{
    {"cet", "cest", "", 1, "Europe/Brussels", false},
    {"mez", "mesz", "", 1, "Europe/Berlin", false},
    {"eet", "eest", "", 2, "Europe/Helsinki", false},
    {"wet", "west", "", 0, "Europe/Lisbon", false},
    {"gmt", "bst", "", 0, "Europe/London", true},
    {"est", "edt", "ept", -5, "America/New_York", true},
    {"cst", "cdt", "cpt", -6, "America/Chicago", true},
    {"mst", "mdt", "mpt", -7, "America/Denver", true},
    {"pst", "pdt", "ppt", -8, "America/Los_Angeles", true},
    {"aest", "aedt", "", 10, "Australia/Sydney", true},
    {"nzst", "nzdt", "nzt", 12, "Pacific/Auckland", true},
    {"jst", "", "", 9, "Asia/Tokyo", true},
}};

std::optional<absl::TimeZone> LoadZone(const std::string& name) {
  // Abseil would also take a path, or the machine's own zone.
  static const RE2 kIanaName(R"([A-Z][\w+-]*(?:/[A-Z][\w+-]*){0,2})");
  absl::TimeZone zone;
  if (!RE2::FullMatch(name, kIanaName) || !absl::LoadTimeZone(name, &zone)) return std::nullopt;
  return zone;
}

std::vector<absl::TimeZone> ZonesOf(const NamedClock& clock, bool region_first) {
  std::vector<absl::TimeZone> zones = {absl::FixedTimeZone(clock.winter_offset_hours * 3600)};
  if (const std::optional<absl::TimeZone> region = LoadZone(clock.region)) {
    zones.insert(region_first ? zones.begin() : zones.end(), *region);
  }
  return zones;
}

}  // namespace

std::optional<int> ParseUtcOffset(const std::string& text) {
  const std::string lower = absl::AsciiStrToLower(text);
  if (lower == "z" || lower == "utc") return 0;
  static const RE2 kOffset(R"((?:utc|gmt)? ?([+-])(\d\d?)(?::?([0-5]\d))?)");
  std::string sign;
  std::string minutes_text;
  int hours = 0;
  if (RE2::FullMatch(lower, kOffset, &sign, &hours, &minutes_text)) {
    int minutes = 0;
    if (!absl::SimpleAtoi(minutes_text, &minutes)) minutes = 0;
    if (hours > 24) return std::nullopt;
    return (sign == "-" ? -60 : 60) * (hours * 60 + minutes);
  }
  for (const NamedClock& clock : kNamedClocks) {
    if (lower == clock.winter) return clock.winter_offset_hours * 3600;
    if (lower == clock.summer && !lower.empty()) return (clock.winter_offset_hours + 1) * 3600;
  }
  return std::nullopt;
}

std::vector<absl::TimeZone> ZonesNamedIn(const std::string& heading) {
  static const RE2 kRegion(
      R"(((?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/[\w/]+))");
  static const RE2 kOffset(R"((?i)((?:utc|gmt) ?[+-]\d\d?(?::?\d\d)?))");
  static const RE2 kUtc(R"(\butc|utc\b|\bgmt\b|\bzulu\b)");
  std::string found;
  if (RE2::PartialMatch(heading, kRegion, &found)) {
    if (const std::optional<absl::TimeZone> zone = LoadZone(found)) return {*zone};
  }
  const std::string words = absl::StrCat(" ", WordsOf(heading), " ");
  const auto has = [&](const char* word) {
    return *word != 0 && absl::StrContains(words, absl::StrCat(" ", word, " "));
  };
  const std::optional<int> offset =
      RE2::PartialMatch(heading, kOffset, &found) ? ParseUtcOffset(found) : std::nullopt;
  for (const NamedClock& clock : kNamedClocks) {
    if (has(clock.summer) || has(clock.prevailing)) return {ZonesOf(clock, true).front()};
    if (has(clock.winter) && !has("gmt")) return ZonesOf(clock, !clock.winter_name_is_literal);
  }
  for (const NamedClock& clock : kNamedClocks) {
    if (offset != 0 && offset == clock.winter_offset_hours * 3600) return ZonesOf(clock, false);
  }
  if (offset) return {absl::FixedTimeZone(*offset)};
  if (RE2::PartialMatch(words, kUtc)) return {absl::UTCTimeZone()};
  return {};
}

int StandardOffset(const absl::TimeZone& zone, absl::Time time) {
  const absl::CivilYear year = absl::ToCivilYear(time, zone);
  const auto offset_in = [&](int month) {
    return zone.At(absl::FromCivil(absl::CivilMonth(year.year(), month), zone)).offset;
  };
  return std::min(offset_in(1), offset_in(7));
}

std::string ZoneName(const absl::TimeZone& zone) {
  std::string name = zone.name();
  absl::string_view fixed = name;
  if (!absl::ConsumePrefix(&fixed, "Fixed/")) return name;
  return std::string(absl::StripSuffix(fixed, ":00"));
}

std::optional<absl::TimeZone> ParseTimeZone(const std::string& name) {
  if (const std::optional<absl::TimeZone> zone = LoadZone(name)) return zone;
  const std::optional<int> offset = ParseUtcOffset(name);
  if (!offset || std::abs(*offset) > 14 * 3600) return std::nullopt;
  return absl::FixedTimeZone(*offset);
}

}  // namespace storval::prices
