#include <csv.h>

#include <algorithm>
#include <memory>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "client/prices/cell_text.h"
#include "client/prices/stamp_text.h"
#include "client/prices/table.h"

namespace storval::prices {
namespace {

// Gathers what libcsv finds into a table.
struct FieldSink {
  MemoryBudget& budget;
  Table table;
  Row row;
  absl::Status status;

  static void OnField(void* text, size_t size, void* context) {
    auto& sink = *static_cast<FieldSink*>(context);
    if (sink.row.cells.size() > kMostColumns || (size == 0 && sink.table.separator == ' ')) return;
    sink.row.cells.push_back({CleanText({static_cast<const char*>(text), size})});
  }
  static void OnRowEnd(int /*terminator*/, void* context) {
    auto& sink = *static_cast<FieldSink*>(context);
    Row row = std::exchange(sink.row, {});
    sink.row.cells.reserve(row.cells.size());
    if (sink.status.ok()) sink.status = sink.budget.Append(std::move(row), sink.table);
  }
};

absl::StatusOr<Table> SplitFields(absl::string_view text, char separator, bool whole_file,
                                  MemoryBudget& budget) {
  csv_parser parser;
  csv_init(&parser, whole_file ? CSV_STRICT | CSV_STRICT_FINI : 0);
  const std::unique_ptr<csv_parser, void (*)(csv_parser*)> owner(&parser, csv_free);
  // Strict only at the end, where it finds a quote that was never closed.
  const int final_options = csv_get_opts(&parser);
  csv_set_opts(&parser, 0);
  csv_set_delim(&parser, separator);
  csv_set_blk_size(&parser, 1 << 16);
  FieldSink sink{.budget = budget, .table = {.separator = separator}};
  int number = 0;
  for (const absl::string_view line : absl::StrSplit(text, '\n')) {
    ++number;
    if (sink.row.line == 0 || (sink.row.cells.empty() && parser.quoted == 0))
      sink.row.line = number;
    for (const absl::string_view part : {line, absl::string_view("\n")}) {
      if (csv_parse(&parser, part.data(), part.size(), FieldSink::OnField, FieldSink::OnRowEnd,
                    &sink) != part.size()) {
        return FieldError(absl::StrCat("line ", number), csv_strerror(csv_error(&parser)));
      }
    }
    STORVAL_RETURN_IF_ERROR(sink.status);
  }
  csv_set_opts(&parser, final_options);
  if (csv_fini(&parser, FieldSink::OnField, FieldSink::OnRowEnd, &sink) != 0) {
    return FieldError(absl::StrCat("line ", sink.row.line),
                      "a quote is never closed; the file may be cut short");
  }
  return std::move(sink.table);
}

// The right separator leaves times and numbers whole, and no other separator within a field.
int SeparatorScore(absl::string_view sample, char separator) {
  MemoryBudget budget(size_t{1} << 26);
  const absl::StatusOr<Table> table = SplitFields(sample, separator, false, budget);
  if (!table.ok()) return 0;
  int score = 0;
  for (const Row& row : table->rows) {
    if (row.cells.size() < 2) continue;
    for (const Cell& cell : row.cells) {
      if (ParseNumber(cell)) {
        score += 1;
      } else if (ParseStamp(cell.text)) {
        score += 4;
      } else if (absl::StrContains(cell.text, ';')) {
        score -= 1;
      }
    }
  }
  return score;
}

char FindSeparator(absl::string_view text) {
  const absl::string_view sample = text.substr(0, 1 << 14);
  char best = ',';
  int best_score = 0;
  for (const char separator : {'\t', ';', '|', ',', ' '}) {
    if (!absl::StrContains(sample, separator) || (separator == ' ' && best_score > 0)) continue;
    // A line that is quoted whole is one field, to be split again by the caller.
    if (separator == ' ' && sample.find_first_of("\t;,\"") != absl::string_view::npos) continue;
    const int score = SeparatorScore(sample, separator);
    if (score > best_score) {
      best = separator;
      best_score = score;
    }
  }
  return best;
}

}  // namespace

absl::StatusOr<Table> ReadDelimited(absl::string_view text, MemoryBudget& budget) {
  // A first line "sep=;", which is meant for Excel, passes as a title.
  STORVAL_ASSIGN_OR_RETURN(Table table, SplitFields(text, FindSeparator(text), true, budget));
  table.format = absl::StrCat("fields separated by ", table.separator == '\t' ? "tabs"
                                                      : table.separator == ' '
                                                          ? "spaces"
                                                          : Quoted({&table.separator, 1}));
  return table;
}

}  // namespace storval::prices
