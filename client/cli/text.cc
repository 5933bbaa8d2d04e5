#include "client/cli/text.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"

namespace storval::cli {
namespace {

std::string Grouped(double value, int decimals) {
  if (!(std::abs(value) < 1e15)) return absl::StrFormat("%.6g", value);
  std::string digits = absl::StrFormat("%.*f", decimals, std::abs(value));
  const bool is_zero = digits.find_first_not_of("0.") == std::string::npos;
  for (int at = std::min(digits.find('.'), digits.size()) - 3; at > 0; at -= 3) {
    digits.insert(at, ",");
  }
  return value < 0 && !is_zero ? "-" + digits : digits;
}

size_t CountCharacters(absl::string_view utf8) {
  return std::count_if(utf8.begin(), utf8.end(), [](char c) { return (c & 0xC0) != 0x80; });
}

// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
std::string CsvText(std::string text) {
  const absl::string_view start = absl::StripLeadingAsciiWhitespace(text);
  if (!start.empty() && absl::StrContains("=+-@", start.front())) text.insert(0, "'");
  if (text.find_first_of(",;\"\t\r\n") == std::string::npos) return text;
  return absl::StrCat("\"", absl::StrReplaceAll(text, {{"\"", "\"\""}}), "\"");
}

}  // namespace

void PrintResult(absl::string_view text) {
  std::fwrite(text.data(), 1, text.size(), stdout);
  std::fflush(stdout);
}

void PrintNote(absl::string_view line) { absl::FPrintF(stderr, "%s\n", line); }

void PrintWarning(absl::string_view line) {
  static auto& said = *new std::set<std::string>;
  if (said.insert(Printable(line)).second) PrintNote("warning: " + Printable(line));
}

std::string Money(double amount) {
  if (std::isnan(amount)) return "none";
  const double size = std::abs(amount);
  if (size < 1e-9 || !(size < 10)) return Grouped(amount, 2);
  return Grouped(amount, 3 - static_cast<int>(std::floor(std::log10(size))));
}

std::string Number(double value, int decimals) {
  std::string text = Grouped(value, decimals);
  if (absl::StrContains(text, '.') && !absl::StrContains(text, 'e')) {
    text.erase(text.find_last_not_of('0') + 1);
    if (text.back() == '.') text.pop_back();
  }
  return text;
}

std::string Percent(double share) {
  const double percent = 100 * share;
  return (std::abs(percent) < 1 ? absl::StrFormat("%.2g", percent) : Number(percent, 1)) + "%";
}

std::string Span(const google::protobuf::Duration& duration) {
  const double seconds = duration.seconds() + 1e-9 * duration.nanos();
  if (seconds < 1) return Number(1000 * seconds, 1) + " ms";
  if (seconds < 120) return Number(seconds, 1) + " s";
  if (seconds < 3600) return Number(seconds / 60, 1) + " min";
  return Number(seconds / 3600, 2) + " h";
}

std::string LocalTime(const google::protobuf::Timestamp& time, const std::string& zone) {
  absl::TimeZone local;
  if (zone.empty() || !absl::LoadTimeZone(zone, &local)) local = absl::UTCTimeZone();
  return absl::FormatTime("%Y-%m-%d %H:%M %Ez", absl::FromUnixSeconds(time.seconds()), local);
}

std::string IsoTime(const google::protobuf::Timestamp& time, const absl::TimeZone& zone) {
  return absl::FormatTime("%Y-%m-%dT%H:%M:%S%Ez", absl::FromUnixSeconds(time.seconds()), zone);
}

std::string Printable(absl::string_view text) {
  std::string kept(text);
  std::replace_if(kept.begin(), kept.end(), absl::ascii_iscntrl, ' ');
  return kept;
}

Table::Cell::Cell(const std::string& text) : shown(Printable(text)), csv(CsvText(text)) {}

Table::Cell::Cell(int number) : shown(absl::StrCat(number)), csv(shown), is_number(true) {}

Table::Cell::Cell(double number, std::string for_people)
    : shown(std::move(for_people)), is_number(true) {
  std::array<char, 32> digits;
  csv.assign(digits.data(), std::to_chars(digits.begin(), digits.end(), number + 0.0).ptr);
}

Table::Table(const std::vector<std::string>& headings) : has_headings_(!headings.empty()) {
  if (has_headings_) rows_.emplace_back(headings.begin(), headings.end());
}

std::string Table::Text() const {
  std::vector<size_t> widths;
  std::vector<bool> numeric;
  for (const auto& row : rows_) {
    widths.resize(std::max(widths.size(), row.size()));
    numeric.resize(widths.size());
    for (size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max(widths[i], CountCharacters(row[i].shown));
      if (row[i].is_number) numeric[i] = true;
    }
  }
  std::string text;
  for (const auto& row : rows_) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i) {
      const std::string padding(widths[i] - CountCharacters(row[i].shown), ' ');
      const bool right = has_headings_ ? numeric[i] : row[i].is_number;
      absl::StrAppend(&line, right ? padding : "", row[i].shown, right ? "" : padding, "  ");
    }
    absl::StrAppend(&text, absl::StripTrailingAsciiWhitespace(line), "\n");
  }
  return text;
}

std::string Table::Csv() const {
  const auto append = [](std::string* line, const Cell& cell) { *line += cell.csv; };
  std::string text;
  for (const auto& row : rows_) absl::StrAppend(&text, absl::StrJoin(row, ",", append), "\n");
  return text;
}

}  // namespace storval::cli
