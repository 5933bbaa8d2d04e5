#include "client/prices/table.h"

#include <re2/re2.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "client/prices/archive.h"
#include "client/prices/cell_text.h"
#include "client/text/text_file.h"

namespace storval::prices {
namespace {

// A spreadsheet that opened a CSV file with the wrong separator holds each line in its first cell.
void SplitSingleColumn(Table& table, MemoryBudget& budget) {
  std::string text;
  for (const Row& row : table.rows) {
    if (row.cells.empty()) continue;
    const auto filled = [](const Cell& cell) { return !cell.text.empty(); };
    if (std::any_of(row.cells.begin() + 1, row.cells.end(), filled)) return;
    absl::StrAppend(&text, row.cells[0].text, "\n");
  }
  absl::StatusOr<Table> inner = ReadDelimited(text, budget);
  if (inner.ok()) {
    table.rows = std::move(inner->rows);
    table.separator = inner->separator;
    table.format = table.sheet.empty() ? inner->format : table.format;
  }
}

// What is copied from a web page or a chat may come between Markdown fences.
absl::string_view WithoutFences(absl::string_view text) {
  absl::string_view inner = absl::StripAsciiWhitespace(text);
  if (!absl::StartsWith(inner, "```") || !absl::StrContains(inner, '\n')) return text;
  inner.remove_prefix(inner.find('\n'));
  if (absl::EndsWith(inner, "```")) inner.remove_suffix(3);
  return inner;
}

absl::StatusOr<std::vector<Table>> ReadText(const std::string& bytes, MemoryBudget& budget) {
  static const RE2 kJsonStart(R"(^\s*(?:(?://[^\n]*|(?s:/\*.*?\*/))\s*)*(?:\{|\[\s*[\[\]{"\d/]))");
  static const RE2 kWebPage(R"((?i)^\s*<(?:!doctype html|html|table|meta|head|body))");
  STORVAL_ASSIGN_OR_RETURN(const DecodedText decoded, DecodeText(bytes));
  const absl::string_view text = WithoutFences(decoded.text);
  const absl::string_view trimmed = absl::StripAsciiWhitespace(text);
  const std::string start(trimmed.substr(0, 4096));
  if (start.empty()) return absl::InvalidArgumentError("it is empty");
  if (RE2::PartialMatch(start, kWebPage)) {
    return absl::InvalidArgumentError(
        "it is a web page; if it shows prices, open it in a spreadsheet and save it as xlsx or "
        "CSV");
  }
  std::vector<Table> tables(1);
  if (RE2::PartialMatch(start, kJsonStart)) {
    STORVAL_ASSIGN_OR_RETURN(tables, ReadJson(text, budget));
  } else if (start[0] == '<') {
    STORVAL_ASSIGN_OR_RETURN(tables[0], ReadEntsoeXml(text, budget));
  } else {
    STORVAL_ASSIGN_OR_RETURN(tables[0], ReadDelimited(text, budget));
    SplitSingleColumn(tables[0], budget);
  }
  for (Table& table : tables) absl::StrAppend(&table.format, ", ", decoded.encoding);
  return tables;
}

// An xlsx workbook, or text files that were zipped for download.
absl::StatusOr<std::vector<Table>> ReadZip(const std::string& bytes, MemoryBudget& budget) {
  STORVAL_ASSIGN_OR_RETURN(const Archive archive, Archive::Open(bytes, budget));
  std::vector<Table> tables;
  if (archive.Has("xl/workbook.xml")) {
    STORVAL_ASSIGN_OR_RETURN(tables, ReadWorkbook(archive, budget));
    for (Table& table : tables) SplitSingleColumn(table, budget);
    return tables;
  }
  if (archive.Has("mimetype") || archive.Has("[Content_Types].xml")) {
    return absl::InvalidArgumentError(
        "it is an office document but not xlsx; save it as xlsx or CSV");
  }
  for (const std::string& name : archive.Names()) {
    if (absl::EndsWith(name, "/") || absl::StartsWith(name, "__MACOSX/")) continue;
    STORVAL_ASSIGN_OR_RETURN(const std::string member, archive.Read(name));
    STORVAL_RETURN_IF_ERROR(budget.Spend(member.size()));  // Names may repeat.
    absl::StatusOr<std::vector<Table>> inner = ReadText(member, budget);
    if (!inner.ok()) {
      return FieldError(Quoted(name), inner.status().message(),
                        "; unpack the archive to choose its files");
    }
    for (Table& table : *inner) {
      table.sheet = CleanText(absl::StrCat(name, " ", table.sheet));
      tables.push_back(std::move(table));
    }
  }
  return tables;
}

}  // namespace

absl::StatusOr<std::vector<Table>> ReadTables(const std::string& bytes, MemoryBudget& budget) {
  if (absl::StartsWith(bytes, "PK\x03\x04")) return ReadZip(bytes, budget);
  if (absl::StartsWith(bytes, "\xD0\xCF\x11\xE0")) {
    return absl::InvalidArgumentError(
        "it is an old xls or a password-protected workbook; save it as xlsx or CSV");
  }
  if (absl::StartsWith(bytes, "\x1F\x8B")) {
    return absl::InvalidArgumentError("it is compressed with gzip; unpack it first");
  }
  return ReadText(bytes, budget);
}

}  // namespace storval::prices
