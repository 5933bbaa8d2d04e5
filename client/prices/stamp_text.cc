#include "client/prices/stamp_text.h"

#include <re2/re2.h>

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "client/prices/zones.h"

namespace storval::prices {
namespace {

using Cursor = re2::StringPiece;

constexpr size_t kLongestStamp = 120;

int NumberOrZero(const std::string& digits) {
  int number = 0;
  return absl::SimpleAtoi(digits, &number) ? number : 0;
}

// From 1; 0 if the name is no month in English, German, French, Spanish, Italian or Dutch.
int MonthNamed(const std::string& name) {
  static const RE2 kMonths(
      "(?i)(?:(j[aä]n|ene|gen)|(f[eé][bv])|(m[aä]r|mrz|maa|mrt)|(a[pvb]r)|(ma[yig]|mei)"
      "|(jun|juin|giu)|(jul|juil|lug)|(aug|ao[uû]|ago)|(se[pt])|(o[ckt]t)|(nov)|(d[eéi][cz]))"
      "\\pL*");
  std::array<Cursor, 13> groups;
  if (!kMonths.Match(name, 0, name.size(), RE2::ANCHOR_BOTH, groups.data(), groups.size()))
    return 0;
  return std::find_if(groups.begin() + 1, groups.end(),
                      [](Cursor group) { return !group.empty(); }) -
         groups.begin();
}

int FullYear(int year) { return year >= 100 ? year : year + (year < 70 ? 2000 : 1900); }

std::optional<WrittenDate> TakeDate(Cursor& rest) {
  static const RE2 kYearFirst(R"((\d{4})(?:[-/年]|\. ?)(\d\d?)(?:[-/月]|\. ?)(\d\d?)[.日]?)");
  static const RE2 kYearLast(R"((\d\d?)([-/]|\. ?)(\d\d?)(?:[-/]|\. ?)(\d{4}|\d\d)\.?)");
  static const RE2 kCompact(R"(((?:19|20)\d\d)([01]\d)([0-3]\d))");
  static const RE2 kDayThenName(
      R"((\d\d?)(?:st|nd|rd|th| de)?[-/. ]*(\pL{3,})(?: de\b)?[-/., ]*(\d{4}|\d\d))");
  static const RE2 kNameThenDay(R"((\pL{3,})[-/. ]*(\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{4}))");
  static const RE2 kYearThenName(R"((\d{4})[-/ ](\pL{3,})[-/ ](\d\d?))");
  WrittenDate date{.settled = true};
  auto& [year, month, day] = date.parts;
  std::string word;
  if (RE2::Consume(&rest, kYearFirst, &year, &month, &day)) return date;
  if (RE2::Consume(&rest, kYearLast, &date.parts[0], &word, &date.parts[1], &date.parts[2])) {
    return WrittenDate{.parts = date.parts, .dotted = word[0] == '.'};
  }
  if (RE2::Consume(&rest, kCompact, &year, &month, &day)) return date;
  Cursor ahead = rest;
  if (RE2::Consume(&ahead, kDayThenName, &day, &word, &year) ||
      RE2::Consume(&ahead, kNameThenDay, &word, &day, &year) ||
      RE2::Consume(&ahead, kYearThenName, &year, &word, &day)) {
    month = MonthNamed(word);
    year = FullYear(year);
    if (month == 0) return std::nullopt;
    rest = ahead;
    return date;
  }
  return std::nullopt;
}

std::optional<int> TakeOffset(Cursor& rest, bool dash_starts_range) {
  static const RE2 kOffset(
      R"( ?[(\[]?((?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?\b|[A-Za-z]{3,4}\b|[Zz])[)\]]?(?:\[[\w/]+\])?)");
  static const RE2 kEndOfOffset(R"($|[ /]|-\d{4}-)");
  Cursor ahead = rest;
  std::string text;
  if (!RE2::Consume(&ahead, kOffset, &text)) return std::nullopt;
  if (Cursor after = ahead; !RE2::Consume(&after, kEndOfOffset)) return std::nullopt;
  if (dash_starts_range && absl::StripAsciiWhitespace(text)[0] == '-') return std::nullopt;
  const std::optional<int> offset = ParseUtcOffset(text);
  if (offset) rest = ahead;
  return offset;
}

std::optional<WrittenClock> TakeClock(Cursor& rest, bool after_date) {
  static const RE2 kCompact(R"((\d\d)()([0-5]\d)([0-5]\d)?())");
  static const RE2 kClock(
      R"((?i)(?:(?:hour|he|hr|h|kl\.?)[ _]?)?(\d\d?)([abx*]\b|\*)?(?:[:.h]([0-5]\d))?)"
      R"((?:[:.]([0-5]\d)([.,]\d+)?)?)");
  static const RE2 kSuffix(R"((?i) ?(?:([ap])\.? ?m\b\.?|uhr\b|h\b|dst\b|([abx]\b|\*)))");
  int hour = 0;
  std::string mark;
  std::string minute;
  std::string second;
  std::string fraction;
  if (!(after_date && RE2::Consume(&rest, kCompact, &hour, &mark, &minute, &second, &fraction)) &&
      !RE2::Consume(&rest, kClock, &hour, &mark, &minute, &second, &fraction)) {
    return std::nullopt;
  }
  std::string half;
  if (std::string late_mark; RE2::Consume(&rest, kSuffix, &half, &late_mark)) mark += late_mark;
  if (hour > (half.empty() ? 25 : 12)) return std::nullopt;
  if (!half.empty()) hour = hour % 12 + (absl::ascii_tolower(half[0]) == 'p' ? 12 : 0);

  WrittenClock clock{.hour_only = minute.empty() && half.empty()};
  // A spreadsheet's rounding turns 01:00 into 00:59:59.999.
  const bool round_up = fraction.size() > 1 && fraction[1] >= '5';
  clock.seconds = hour * kHourSeconds + NumberOrZero(minute) * 60 + NumberOrZero(second) + round_up;
  if (!mark.empty())
    clock.pass = absl::ascii_tolower(mark[0]) == 'a' ? Pass::kFirst : Pass::kSecond;
  clock.utc_offset = TakeOffset(rest, !after_date || clock.hour_only);
  return clock;
}

std::optional<Moment> TakeMoment(Cursor& rest) {
  static const RE2 kWeekday(R"(\pL{2,10}\.?,? )");
  static const RE2 kBeforeClock(R"((?i)(?:T|,? (?:at |um )?|_Q?|[,:])?)");
  static const RE2 kDashBeforeClock(R"( - (\d\d?:\d\d(?::\d\d)?)$)");
  Moment moment{.date = TakeDate(rest)};
  if (Cursor ahead = rest; !moment.date && RE2::Consume(&ahead, kWeekday)) {
    moment.date = TakeDate(ahead);
    if (moment.date) rest = ahead;
  }
  Cursor ahead = rest;
  if (Cursor clock; moment.date && RE2::Consume(&ahead, kDashBeforeClock, &clock)) {
    ahead = clock;
  } else if (moment.date) {
    RE2::Consume(&ahead, kBeforeClock);
  }
  moment.clock = TakeClock(ahead, moment.date.has_value());
  if (moment.clock) rest = ahead;
  return moment.date || moment.clock ? std::optional(moment) : std::nullopt;
}

// "2025-01-31T13:00:00Z", as most long files have it, without the time that the patterns take.
std::optional<WrittenStamp> PlainUtcStamp(const std::string& text) {
  const auto fits = [](char c, char highest) {
    return absl::ascii_isdigit(highest) ? c >= '0' && c <= highest : c == highest;
  };
  if (!std::ranges::equal(text, std::string_view("9999-19-39T29:59:59Z"), fits))
    return std::nullopt;
  const auto two = [&](int at) { return 10 * (text[at] - '0') + (text[at + 1] - '0'); };
  if (two(11) > 24) return std::nullopt;
  return WrittenStamp{
      {WrittenDate{.parts = {100 * two(0) + two(2), two(5), two(8)}, .settled = true},
       WrittenClock{.seconds = two(11) * kHourSeconds + two(14) * 60 + two(17), .utc_offset = 0}}};
}

// Serial dates are stored with few digits, so that a time near a whole minute is that minute.
int64_t SerialSeconds(double days) {
  const double seconds = std::clamp(days, -1e6, 1e6) * kDaySeconds;
  const double minute = std::round(seconds / 60) * 60;
  return std::llround(std::abs(seconds - minute) <= 5 ? minute : seconds);
}

}  // namespace

std::optional<absl::CivilDay> WrittenDate::In(DateOrder order) const {
  auto [year, month, day] = parts;
  if (!settled && order != DateOrder::kYearMonthDay) std::swap(year, day);
  if (!settled && order == DateOrder::kMonthDayYear) std::swap(month, day);
  if (!settled) year = FullYear(year);
  const absl::CivilDay civil(year, month, day);
  if (civil.month() != month || civil.day() != day || year < 1900 || year > 2200)
    return std::nullopt;
  return civil;
}

std::optional<WrittenStamp> ParseStamp(const std::string& text) {
  static const RE2 kRangeMark(R"((?i) ?(?:--?|/|~|to|bis|à) ?)");
  if (text.size() > kLongestStamp || std::none_of(text.begin(), text.end(), absl::ascii_isdigit)) {
    return std::nullopt;
  }
  if (const std::optional<WrittenStamp> plain = PlainUtcStamp(text)) return plain;
  Cursor rest = text;
  if (rest.starts_with("'")) rest.remove_prefix(1);
  const std::optional<Moment> start = TakeMoment(rest);
  if (!start) return std::nullopt;
  WrittenStamp stamp{.start = *start};
  if (RE2::Consume(&rest, kRangeMark)) {
    stamp.end = TakeMoment(rest);
    if (!stamp.end) return std::nullopt;
  }
  return rest.empty() ? std::optional(stamp) : std::nullopt;
}

std::optional<absl::Duration> ParseResolution(const std::string& text) {
  static const RE2 kResolution(R"((?i)PT(\d{1,4})([MH]))");
  if (text == "P1D") return absl::Hours(24);
  int count = 0;
  std::string unit;
  if (!RE2::FullMatch(text, kResolution, &count, &unit) || count == 0) return std::nullopt;
  return absl::ascii_toupper(unit[0]) == 'H' ? absl::Hours(count) : absl::Minutes(count);
}

std::string SerialDateText(double days) {
  const absl::CivilSecond time = absl::CivilSecond(1899, 12, 30) + SerialSeconds(days);
  const absl::CivilDay day(time);
  return time == day ? absl::FormatCivilTime(day) : absl::FormatCivilTime(time);
}

std::string SerialClockText(double days) {
  const int64_t seconds = SerialSeconds(days);
  return absl::StrFormat("%02d:%02d:%02d", seconds / kHourSeconds, seconds / 60 % 60, seconds % 60);
}

}  // namespace storval::prices
