#include "client/prices/frame.h"

#include <re2/re2.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numbers>
#include <numeric>
#include <unordered_set>

#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "client/prices/cell_text.h"
#include "client/prices/stamp_text.h"

namespace storval::prices {
namespace {

ColumnKind KindOf(const Cell& cell) {
  if (ParseNumber(cell)) return ColumnKind::kNumber;
  const std::optional<WrittenStamp> stamp = ParseStamp(cell.text);
  if (!stamp) return ColumnKind::kText;
  if (!stamp->start.date) return ColumnKind::kClock;
  const auto timed = [](const Moment& moment) {
    return moment.clock && moment.clock->seconds != 0;
  };
  return timed(stamp->start) || (stamp->end && timed(*stamp->end)) ? ColumnKind::kDateTime
                                                                   : ColumnKind::kDate;
}

// Ignores case beyond ASCII too.
RE2::Options LiteralWithoutCase() {
  RE2::Options options(RE2::Quiet);
  options.set_literal(true);
  options.set_case_sensitive(false);
  return options;
}

std::string WithoutUnit(std::string label) {
  static const RE2 kUnit(R"( ?[(\[].*)");
  RE2::Replace(&label, kUnit, "");
  return label;
}

absl::Status KeepSheet(const std::string& sheet, Frame& frame) {
  std::erase_if(frame.rows, [&](const Row& row) {
    return !absl::EqualsIgnoreCase(frame.sources[row.source].sheet, sheet);
  });
  if (!frame.rows.empty()) return absl::OkStatus();
  std::vector<std::string> sheets;
  sheets.reserve(frame.sources.size());
  for (const Source& source : frame.sources) sheets.push_back(source.sheet);
  return absl::NotFoundError(absl::StrCat(frame.Name(), ": --where: ", Quoted(sheet),
                                          " is none of the sheets ", QuotedList(sheets)));
}

}  // namespace

Column Column::Labelled(std::vector<std::string> labels, int number) {
  const std::string joined = absl::StrJoin(labels, " ");
  return {.labels = std::move(labels),
          .name = joined.empty() ? absl::StrCat("column ", number) : joined,
          .words = WordsOf(joined)};
}

std::string Source::Name() const {
  return sheet.empty() ? file_name : absl::StrCat(file_name, ", sheet ", Quoted(sheet));
}

std::string Frame::Name() const {
  if (sources.size() == 1) return sources[0].Name();
  const int more_files = sources.back().file - sources.front().file;
  return more_files == 0 ? sources[0].file_name
                         : absl::StrCat(sources[0].file_name, " and the files like it");
}

std::string Frame::Place(const Row& row) const {
  const Source& source = sources[row.source];
  return absl::StrCat(source.Name(), ", ", source.row_noun, " ", row.line);
}

std::vector<std::string> Frame::NamesOf(const std::vector<int>& indices) const {
  std::vector<std::string> names;
  names.reserve(indices.size());
  for (const int index : indices) {
    const auto same = [&](const Column& other) { return other.name == columns[index].name; };
    const bool unique = std::count_if(columns.begin(), columns.end(), same) == 1;
    names.push_back(unique ? columns[index].name : absl::StrCat("column ", index + 1));
  }
  return names;
}

std::vector<std::string> Frame::DistinctValues(int column) const {
  std::vector<std::string> values;
  std::unordered_set<std::string_view> seen;
  for (const Row& row : rows) {
    const std::string& text = row.cells[column].text;
    if (!text.empty() && seen.insert(text).second) values.push_back(text);
  }
  return values;
}

std::vector<const Cell*> Frame::Sample(int column) const {
  constexpr size_t kSampleSize = 200;
  std::vector<const Cell*> present;
  for (const Row& row : rows) {
    if (!IsMissing(row.cells[column].text)) present.push_back(&row.cells[column]);
  }
  if (present.size() <= kSampleSize) return present;
  // An even stride could meet the same time of day in every row it picks.
  std::vector<const Cell*> sample(kSampleSize);
  for (size_t i = 0; i < kSampleSize; ++i) {
    sample[i] = present[static_cast<size_t>(std::fmod(i * std::numbers::phi, 1) * present.size())];
  }
  return sample;
}

void Frame::Classify(int column) {
  std::array<int, 6> counts{};
  const auto count = [&](ColumnKind kind) -> int& { return counts[static_cast<int>(kind)]; };
  for (const Cell* cell : Sample(column)) ++count(KindOf(*cell));
  if (count(ColumnKind::kDateTime) * 10 > count(ColumnKind::kDate)) {
    count(ColumnKind::kDateTime) += std::exchange(count(ColumnKind::kDate), 0);
  }
  columns[column].kind =
      static_cast<ColumnKind>(std::max_element(counts.begin(), counts.end()) - counts.begin());
}

void MergeFrame(Frame frame, std::vector<Frame>& frames) {
  const auto same_name = [](const Column& a, const Column& b) { return a.name == b.name; };
  for (Frame& other : frames) {
    if (other.separator != frame.separator || other.stated_zone != frame.stated_zone ||
        other.stated_factor_to_mwh != frame.stated_factor_to_mwh ||
        !std::equal(other.columns.begin(), other.columns.end(), frame.columns.begin(),
                    frame.columns.end(), same_name)) {
      continue;
    }
    for (Row& row : frame.rows) {
      row.source = other.sources.size();
      other.rows.push_back(std::move(row));
    }
    other.sources.push_back(frame.sources[0]);
    return;
  }
  frames.push_back(std::move(frame));
}

absl::StatusOr<int> FindColumn(const Frame& frame, const std::string& wanted,
                               absl::string_view flag) {
  const std::string name = CleanText(wanted);
  const RE2 pattern(name, LiteralWithoutCase());
  const std::string words = absl::StrCat(" ", WordsOf(name), " ");
  // From the strictest to the loosest.
  const std::vector<std::function<bool(const std::string&)>> tests = {
      [&](const std::string& label) { return label == name; },
      [&](const std::string& label) { return RE2::FullMatch(label, pattern); },
      [&](const std::string& label) { return RE2::FullMatch(WithoutUnit(label), pattern); },
      [&](const std::string& label) { return absl::StrCat(" ", WordsOf(label), " ") == words; },
      [&](const std::string& label) {
        return RE2::PartialMatch(label, pattern) ||
               absl::StrContains(absl::StrCat(" ", WordsOf(label), " "), words);
      }};
  std::vector<int> all(frame.columns.size());
  std::iota(all.begin(), all.end(), 0);
  for (const auto& test : tests) {
    std::vector<int> matches;
    std::copy_if(all.begin(), all.end(), std::back_inserter(matches), [&](int index) {
      const Column& column = frame.columns[index];
      return name == absl::StrCat("column ", index + 1) || test(column.name) ||
             std::any_of(column.labels.begin(), column.labels.end(), test);
    });
    if (matches.size() == 1) return matches[0];
    if (matches.empty()) continue;
    return FieldError(frame.Name(), flag, " ", Quoted(wanted),
                      " fits several columns: ", QuotedList(frame.NamesOf(matches)));
  }
  return absl::NotFoundError(absl::StrCat(frame.Name(), ": ", flag, " ", Quoted(wanted),
                                          " fits none of the columns ",
                                          QuotedList(frame.NamesOf(all))));
}

absl::Status KeepWhere(const std::vector<ReadOptions::Condition>& conditions, Frame& frame) {
  for (const ReadOptions::Condition& condition : conditions) {
    const std::string value = CleanText(condition.value);
    const absl::StatusOr<int> column = FindColumn(frame, condition.column, "--where");
    if (!column.ok() && absl::EqualsIgnoreCase(condition.column, "sheet")) {
      STORVAL_RETURN_IF_ERROR(KeepSheet(value, frame));
      continue;
    }
    STORVAL_RETURN_IF_ERROR(column.status());
    const auto differs = [&](const Row& row) {
      return !absl::EqualsIgnoreCase(row.cells[*column].text, value);
    };
    if (std::all_of(frame.rows.begin(), frame.rows.end(), differs)) {
      return absl::NotFoundError(absl::StrCat(frame.Name(), ": --where: no row has ", Quoted(value),
                                              " in ", Quoted(frame.columns[*column].name),
                                              ", which holds ",
                                              QuotedList(frame.DistinctValues(*column))));
    }
    std::erase_if(frame.rows, differs);
  }
  return absl::OkStatus();
}

}  // namespace storval::prices
