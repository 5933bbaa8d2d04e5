#include <re2/re2.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "client/prices/cell_text.h"
#include "client/prices/frame.h"
#include "client/prices/stamp_text.h"

namespace storval::prices {
namespace {

constexpr int kRowsSurveyed = 200;
constexpr int kMostHeaderRows = 3;

const Cell& CellAt(const Row& row, int column) {
  static const Cell kEmpty;
  return column < row.cells.size() ? row.cells[column] : kEmpty;
}

std::vector<std::string> FilledTexts(const Row& row) {
  std::vector<std::string> texts;
  for (const Cell& cell : row.cells) {
    if (!cell.text.empty()) texts.push_back(cell.text);
  }
  return texts;
}

bool IsValue(const Cell& cell) { return ParseNumber(cell) || ParseStamp(cell.text); }

bool HasDate(const std::string& text) {
  return ParseStamp(text).value_or(WrittenStamp{}).start.date.has_value();
}

// The header of a table with a column for each hour.
bool NamesHours(const Row& row) {
  const auto names_hour = [](const Cell& cell) {
    return !ParseNumber(cell) && ParseStamp(cell.text);
  };
  return std::count_if(row.cells.begin(), row.cells.end(), names_hour) > 20;
}

// Tells data rows from the rest, by what the columns mostly hold.
class Survey {
 public:
  explicit Survey(const std::vector<Row>& rows) {
    std::vector<int> stamps;
    std::vector<int> numbers;
    for (int i = 0; i < std::min<int>(rows.size(), kRowsSurveyed); ++i) {
      const std::vector<Cell>& cells = rows[i].cells;
      stamps.resize(std::max(stamps.size(), cells.size()));
      numbers.resize(stamps.size());
      for (int column = 0; column < cells.size(); ++column) {
        const bool number = ParseNumber(cells[column]).has_value();
        numbers[column] += number;
        stamps[column] += !number && ParseStamp(cells[column].text);
      }
    }
    if (stamps.empty()) return;
    const int most_numbers = *std::max_element(numbers.begin(), numbers.end());
    for (int column = 0; column < numbers.size(); ++column) {
      if (2 * numbers[column] > most_numbers) numeric_.push_back(column);
    }
    const auto most_stamps = std::max_element(stamps.begin(), stamps.end());
    if (2 * *most_stamps > most_numbers) {
      anchor_ = most_stamps - stamps.begin();
    } else if (!numeric_.empty()) {
      anchor_ = numeric_.front();
    }
  }

  // rows.size() if there are no data.
  int FirstDataRow(const std::vector<Row>& rows) const {
    const int surveyed = std::min<int>(rows.size(), kRowsSurveyed);
    for (int i = 0; anchor_ && i < surveyed; ++i) {
      if (!IsData(rows[i])) continue;
      // A title may hold a date; then a header follows it.
      const auto stop = rows.begin() + std::min(i + 1 + 2 * kMostHeaderRows, surveyed);
      if (!HasNumber(rows[i]) &&
          std::any_of(rows.begin() + i + 1, stop, [&](const Row& row) { return IsHeading(row); })) {
        continue;
      }
      // A first row whose time is damaged must not pass as a header.
      return i > 0 && IsDamagedData(rows[i - 1]) ? i - 1 : i;
    }
    return rows.size();
  }

 private:
  bool IsData(const Row& row) const {
    static const RE2 kLabel(R"(^\pL.*:$)");
    if (row.cells.empty() || RE2::PartialMatch(row.cells[0].text, kLabel)) return false;
    return IsValue(CellAt(row, *anchor_)) && !NamesHours(row);
  }
  bool HasNumber(const Row& row) const {
    return std::any_of(numeric_.begin(), numeric_.end(), [&](int column) {
      return column != anchor_ && ParseNumber(CellAt(row, column));
    });
  }
  bool IsHeading(const Row& row) const {
    if (NamesHours(row)) return true;
    return !IsValue(CellAt(row, *anchor_)) &&
           std::any_of(numeric_.begin(), numeric_.end(), [&](int column) {
             return !IsMissing(CellAt(row, column).text) && !IsValue(CellAt(row, column));
           });
  }
  bool IsDamagedData(const Row& row) const {
    const std::string& time = CellAt(row, *anchor_).text;
    return HasNumber(row) && !IsHeading(row) &&
           std::count_if(time.begin(), time.end(), absl::ascii_isdigit) >= 4;
  }

  std::optional<int> anchor_;  // The column that tells: times if there are any.
  std::vector<int> numeric_;
};

// The rows just above the data that name columns: a row of names, perhaps with groups above it
// and units below.
std::vector<int> HeaderRowsAbove(const std::vector<Row>& rows, int first_data) {
  std::vector<int> header;
  size_t widest = 0;
  for (int i = first_data - 1; i >= 0 && header.size() < kMostHeaderRows; --i) {
    const std::vector<std::string> texts = FilledTexts(rows[i]);
    if (texts.empty() && header.empty()) continue;
    if (texts.empty() || (!header.empty() && rows[i].line + 1 < rows[i + 1].line)) break;
    const bool title = texts.size() == 1 && !rows[i].cells[0].text.empty();
    if (title && header.empty() && HasDate(texts[0])) continue;
    const bool remark = absl::EndsWith(texts[0], ":") || absl::StartsWith(texts[0], "#") ||
                        std::any_of(texts.begin(), texts.end(), HasDate);
    if (title || (remark && widest > 1)) break;
    header.insert(header.begin(), i);
    widest = std::max(widest, texts.size());
  }
  return header;
}

void ReadPreamble(const std::vector<Row>& rows, int count, Frame& frame) {
  static const RE2 kAboutZone(R"((?i)time[ _-]?zone|zeitzone|fuseau|\btimes (are|in)\b)");
  std::string preamble;
  for (int i = 0; i < count; ++i) {
    const std::string line = absl::StrJoin(FilledTexts(rows[i]), " ");
    if (RE2::PartialMatch(line, kAboutZone)) frame.stated_zone = line;
    absl::StrAppend(&preamble, line, " ");
  }
  static const RE2 kPerEnergy("(?i)(?:/|per) ?[km]wh");
  if (RE2::PartialMatch(preamble, kPerEnergy)) frame.stated_factor_to_mwh = FactorToMwh(preamble);
}

// A date alone in its row heads the rows below it. It becomes a last column where they lack one.
void SpreadSectionDates(std::vector<Row>& rows, int first_data, int column) {
  std::string date;
  for (int i = 0; i < rows.size(); ++i) {
    const std::vector<std::string> texts = FilledTexts(rows[i]);
    if (texts.size() == 1 && HasDate(texts[0])) {
      date = texts[0];
      rows[i].cells.clear();
    } else if (i >= first_data && !texts.empty() && !date.empty()) {
      rows[i].cells.resize(column);
      rows[i].cells.push_back({date});
    }
  }
}

bool HasSectionDates(const std::vector<Row>& rows, int first_data) {
  bool heading = false;
  for (int i = 0; i < std::min<int>(rows.size(), first_data + 10); ++i) {
    const std::vector<std::string> texts = FilledTexts(rows[i]);
    if (std::none_of(texts.begin(), texts.end(), HasDate)) continue;
    if (texts.size() == 1) {
      heading = heading || i <= first_data;
    } else if (i >= first_data) {
      return false;
    }
  }
  return heading;
}

int FilledWidth(const Row& row) {
  const auto filled = [](const Cell& cell) { return !cell.text.empty(); };
  return row.cells.rend() - std::find_if(row.cells.rbegin(), row.cells.rend(), filled);
}

bool SameTexts(const Row& a, const Row& b) {
  const int width = FilledWidth(a);
  return width == FilledWidth(b) &&
         std::equal(a.cells.begin(), a.cells.begin() + width, b.cells.begin(),
                    [](const Cell& x, const Cell& y) { return x.text == y.text; });
}

}  // namespace

absl::StatusOr<Frame> FindFrame(Table table, Source source, MemoryBudget& budget) {
  std::vector<Row>& rows = table.rows;
  Frame frame{.sources = {std::move(source)}, .format = table.format, .separator = table.separator};
  const int first_data = table.has_header ? 1 : Survey(rows).FirstDataRow(rows);
  absl::Status no_data =
      absl::NotFoundError(absl::StrCat(frame.Name(), ": found no rows with a time and a price"));
  if (first_data >= rows.size()) return no_data;
  const std::vector<int> header =
      table.has_header ? std::vector{0} : HeaderRowsAbove(rows, first_data);
  ReadPreamble(rows, header.empty() ? first_data : header.back(), frame);

  int header_fields = 0;
  int width = 0;
  for (const int i : header) {
    header_fields = std::max<int>(header_fields, rows[i].cells.size());
    width = std::max(width, FilledWidth(rows[i]));
  }
  for (int i = first_data; i < rows.size(); ++i) {
    const auto repeats = [&](int heading) { return SameTexts(rows[i], rows[heading]); };
    if (std::any_of(header.begin(), header.end(), repeats)) rows[i].cells.clear();
    const int filled = FilledWidth(rows[i]);
    width = std::max(width, filled);
    if (table.separator != 0 && !header.empty() && filled > header_fields &&
        std::any_of(rows[i].cells.begin() + header_fields, rows[i].cells.end(), IsValue)) {
      return FieldError(frame.Place(rows[i]), filled, " fields under a header of ", header_fields,
                        "; a number with a comma needs quotes where commas separate the fields");
    }
  }
  if (!table.has_header && HasSectionDates(rows, first_data))
    SpreadSectionDates(rows, first_data, width++);

  for (int column = 0; column < width; ++column) {
    std::vector<std::string> labels;
    for (const int i : header) {
      if (!CellAt(rows[i], column).text.empty()) labels.push_back(CellAt(rows[i], column).text);
    }
    frame.columns.push_back(Column::Labelled(std::move(labels), column + 1));
  }
  for (int i = first_data; i < rows.size(); ++i) {
    Row& row = rows[i];
    if (FilledWidth(row) == 0) continue;
    STORVAL_RETURN_IF_ERROR(
        budget.Spend(std::max<int>(width - row.cells.size(), 0) * sizeof(Cell)));
    row.cells.resize(width);
    frame.rows.push_back(std::move(row));
  }
  if (frame.rows.empty()) return no_data;
  return frame;
}

}  // namespace storval::prices
