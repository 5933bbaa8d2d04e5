#include <re2/re2.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "absl/strings/str_format.h"
#include "client/prices/cell_text.h"
#include "client/prices/column_names.h"
#include "client/prices/frame.h"
#include "client/prices/stamp_text.h"

namespace storval::prices {
namespace {

// A way to store times as numbers.
struct NumericTime {
  const char* name;
  // The text of the time, if the number can be one.
  std::optional<std::string> (*to_text)(double);
  bool unmistakable;  // Whether no price or volume looks like it.
};

std::optional<std::string> CompactDateText(double number) {
  if (number < 1.9e7 || number > 2.2e13 || number != std::round(number)) return std::nullopt;
  const std::string digits = absl::StrCat(static_cast<int64_t>(number));
  const std::optional<WrittenStamp> stamp = ParseStamp(digits);
  if (digits.size() % 2 != 0 || !stamp || !stamp->start.date ||
      stamp->start.date->In(DateOrder::kYearMonthDay).value_or(absl::CivilDay()).year() < 1990) {
    return std::nullopt;
  }
  return absl::StrCat(digits.substr(0, 4), "-", digits.substr(4, 2), "-", digits.substr(6, 2), " ",
                      digits.size() == 8 ? "00:00" : digits.substr(8));
}

// Seconds, or their thousandths, millionths or billionths, in the years 1990 to 2100.
std::optional<std::string> EpochText(double number) {
  for (int unit = 0; unit < 3 && number > 4.1e9; ++unit) number /= 1000;
  if (number < 6.3e8 || number > 4.1e9) return std::nullopt;
  const int64_t seconds = std::llround(number);
  if (seconds % 60 != 0 && seconds % 60 != 59) return std::nullopt;
  return absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", absl::FromUnixSeconds(seconds),
                          absl::UTCTimeZone());
}

std::optional<std::string> SerialText(double days) {
  return days >= 32874 && days <= 73051 ? std::optional(SerialDateText(days)) : std::nullopt;
}

std::optional<std::string> DayShareText(double days) {
  return days >= 0 && days <= 1 ? std::optional(SerialClockText(days)) : std::nullopt;
}

std::optional<std::string> MilitaryText(double number) {
  if (number < 0 || number > 2400 || std::fmod(number, 5) != 0 || std::fmod(number, 100) >= 60) {
    return std::nullopt;
  }
  return absl::StrFormat("%02d:%02d", static_cast<int>(number) / 100,
                         static_cast<int>(number) % 100);
}

constexpr std::array<NumericTime, 5> kNumericTimes = {{
    {"dates without separators", CompactDateText, true},
    {"Unix times", EpochText, true},
    {"spreadsheet serial dates", SerialText, false},
    {"shares of a day", DayShareText, false},
    {"times without a colon", MilitaryText, false},
}};

bool HasColumnOf(const Frame& frame, ColumnKind kind) {
  return std::any_of(frame.columns.begin(), frame.columns.end(),
                     [&](const Column& column) { return column.kind == kind; });
}

bool HasDates(const Frame& frame) {
  return HasColumnOf(frame, ColumnKind::kDate) || HasColumnOf(frame, ColumnKind::kDateTime);
}

void ConvertNumericTimes(Frame& frame, int index, Remarks& remarks) {
  Column& column = frame.columns[index];
  if (column.kind != ColumnKind::kNumber || Means(column, Meaning::kPrice)) return;
  std::vector<double> values;
  for (const Cell* cell : frame.Sample(index)) {
    if (const std::optional<WrittenNumber> number = ParseNumber(*cell)) {
      values.push_back(number->with_point.value_or(number->likeliest()));
    }
  }
  const bool whole =
      std::all_of(values.begin(), values.end(), [](double v) { return v == std::round(v); });
  const bool named = Means(column, Meaning::kTime);
  for (const NumericTime& form : kNumericTimes) {
    const bool first_time = index == 0 && form.to_text == SerialText && !HasDates(frame);
    if (!named && (!(form.unmistakable || first_time) || Means(column, Meaning::kOtherQuantity)))
      continue;
    if (form.to_text == DayShareText && whole) continue;
    if (!std::all_of(values.begin(), values.end(), form.to_text)) continue;
    for (Row& row : frame.rows) {
      const std::optional<WrittenNumber> number = ParseNumber(row.cells[index]);
      const std::optional<std::string> text =
          number ? form.to_text(number->likeliest()) : std::nullopt;
      if (text) row.cells[index] = {*text};
    }
    frame.Classify(index);
    remarks.notes.push_back(
        absl::StrCat(frame.Name(), ": ", Quoted(column.name), " holds ", form.name));
    return;
  }
}

bool HoldsWholeNumbers(const Frame& frame, int column, int low, int high) {
  if (column >= frame.columns.size() || frame.columns[column].kind != ColumnKind::kNumber)
    return false;
  const std::vector<const Cell*> sample = frame.Sample(column);
  return std::all_of(sample.begin(), sample.end(), [&](const Cell* cell) {
    const int value = ParseWholeNumber(*cell).value_or(low - 1);
    return !ParseNumber(*cell) || (value >= low && value <= high);
  });
}

// Columns named as year, month and day, or three such in a row without names.
void JoinDateParts(Frame& frame) {
  const auto find = [&](Meaning meaning, int low, int high, int after) {
    for (int i = 0; i < frame.columns.size(); ++i) {
      const Column& column = frame.columns[i];
      const bool placed = column.labels.empty() && (meaning == Meaning::kYear || i == after + 1);
      if ((placed || Means(column, meaning)) && HoldsWholeNumbers(frame, i, low, high)) return i;
    }
    return -2;
  };
  const int year = find(Meaning::kYear, 1990, 2100, -2);
  const int month = find(Meaning::kMonth, 1, 12, year);
  const int day = find(Meaning::kDay, 1, 31, month);
  if (year < 0 || month < 0 || day < 0 || month == day) return;
  for (Row& row : frame.rows) {
    const auto part = [&](int column) { return ParseWholeNumber(row.cells[column]); };
    if (!part(year) || !part(month) || !part(day)) continue;
    row.cells[year] = {absl::StrFormat("%04d-%02d-%02d", *part(year), *part(month), *part(day))};
  }
  frame.columns[year].kind = ColumnKind::kDate;
  frame.columns[month].kind = frame.columns[day].kind = ColumnKind::kEmpty;
}

// The label that names an hour or a time of day, as the cell of a row.
std::optional<std::string> HourLabel(const Column& column) {
  static const RE2 kNumbered(
      R"((?i)(?:(?:hour|he|hr|h|stunde|hora|period|qh?)[ _]?)?(\d{1,3}[abx*]?))");
  for (const std::string& label : column.labels) {
    if (std::string number; RE2::FullMatch(label, kNumbered, &number)) return number;
    const std::optional<WrittenStamp> stamp = ParseStamp(label);
    if (stamp && !stamp->start.date) return label;
  }
  return std::nullopt;
}

absl::Status MeltHourColumns(Frame& frame, MemoryBudget& budget, Remarks& remarks) {
  std::vector<std::pair<int, std::string>> hours;
  std::vector<int> kept;
  for (int i = 0; i < frame.columns.size(); ++i) {
    if (const std::optional<std::string> label = HourLabel(frame.columns[i])) {
      hours.emplace_back(i, *label);
    } else if (frame.columns[i].kind != ColumnKind::kNumber) {
      kept.push_back(i);  // Other numbers sum the day up.
    }
  }
  if (hours.size() < 23 || !HasColumnOf(frame, ColumnKind::kDate)) return absl::OkStatus();
  Table melted;
  for (const Row& wide : frame.rows) {
    for (const auto& [index, label] : hours) {
      Row row{.cells = {{label}, wide.cells[index]}, .line = wide.line, .source = wide.source};
      for (const int i : kept) row.cells.push_back(wide.cells[i]);
      STORVAL_RETURN_IF_ERROR(budget.Append(std::move(row), melted));
    }
  }
  const Column& first = frame.columns[hours[0].first];
  frame.stated_factor_to_mwh =
      FactorToMwh(first.name).value_or(frame.stated_factor_to_mwh.value_or(1));
  std::vector<Column> columns = {
      Column::Labelled({MeansEnd(first) ? "period ending" : "period"}, 1),
      Column::Labelled({"price"}, 2)};
  for (const int i : kept) columns.push_back(frame.columns[i]);
  frame.columns = std::move(columns);
  frame.rows = std::move(melted.rows);
  frame.Classify(0);
  frame.Classify(1);
  remarks.notes.push_back(absl::StrCat(frame.Name(), ": a row for each day, with ", hours.size(),
                                       " columns for its periods"));
  return absl::OkStatus();
}

}  // namespace

absl::Status Reshape(Frame& frame, MemoryBudget& budget, Remarks& remarks) {
  for (int i = 0; i < frame.columns.size(); ++i) frame.Classify(i);
  for (int i = 0; i < frame.columns.size(); ++i) {
    if (!HourLabel(frame.columns[i]) || i == 0) ConvertNumericTimes(frame, i, remarks);
  }
  if (!HasDates(frame)) JoinDateParts(frame);
  return MeltHourColumns(frame, budget, remarks);
}

}  // namespace storval::prices
