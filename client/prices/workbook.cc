#include <re2/re2.h>

#include <cmath>
#include <map>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "client/prices/archive.h"
#include "client/prices/cell_text.h"
#include "client/prices/stamp_text.h"
#include "client/prices/xml.h"

namespace storval::prices {
namespace {

// A spreadsheet stores times as numbers; only a cell's format tells them apart.
enum class CellFormat { kNumber, kDate, kClock };

// What all sheets of a workbook refer to.
struct WorkbookParts {
  std::vector<std::string> strings;
  std::vector<CellFormat> formats;  // By style.
  int epoch_shift_days = 0;
};

absl::StatusOr<pugi::xml_document> ReadPart(const Archive& archive, const std::string& name,
                                            const MemoryBudget& budget) {
  STORVAL_ASSIGN_OR_RETURN(const std::string text, archive.Read(name));
  absl::StatusOr<pugi::xml_document> document = ParseXml(text, budget);
  if (!document.ok()) return FieldError(Quoted(name), document.status().message());
  return document;
}

// Plain text, or runs of rich text.
std::string RichText(pugi::xml_node node) {
  std::string text = node.child_value("t");
  for (const pugi::xml_node run : node.children("r")) text += run.child_value("t");
  return CleanText(text);
}

CellFormat BuiltInFormat(int id) {
  if ((id >= 18 && id <= 21) || (id >= 45 && id <= 47) || id == 32 || id == 33) {
    return CellFormat::kClock;
  }
  const bool date = (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58);
  return date ? CellFormat::kDate : CellFormat::kNumber;
}

CellFormat CustomFormat(std::string code) {
  static const RE2 kLiterals(R"("[^"]*"|[\\_*].|\[[^\]hH][^\]]*\]|(?i:general|standard))");
  RE2::GlobalReplace(&code, kLiterals, "");
  if (code.find_first_of("#?") != std::string::npos) return CellFormat::kNumber;
  if (code.find_first_of("ydYD") != std::string::npos) return CellFormat::kDate;
  return code.find_first_of("hH") != std::string::npos ? CellFormat::kClock : CellFormat::kNumber;
}

std::vector<CellFormat> FormatsByStyle(pugi::xml_node styles) {
  std::map<int, CellFormat> custom;
  for (const pugi::xml_node format : styles.child("numFmts").children("numFmt")) {
    custom[format.attribute("numFmtId").as_int()] =
        CustomFormat(format.attribute("formatCode").value());
  }
  std::vector<CellFormat> formats;
  for (const pugi::xml_node style : styles.child("cellXfs").children("xf")) {
    const int id = style.attribute("numFmtId").as_int();
    formats.push_back(custom.contains(id) ? custom[id] : BuiltInFormat(id));
  }
  return formats;
}

Cell CellOf(pugi::xml_node node, const WorkbookParts& parts) {
  const absl::string_view type = node.attribute("t").value();
  if (type == "inlineStr") return {RichText(node.child("is"))};
  const std::string text = CleanText(node.child_value("v"));
  if (type == "s") {
    size_t index = 0;
    const bool known = absl::SimpleAtoi(text, &index) && index < parts.strings.size();
    return {known ? parts.strings[index] : "(a damaged cell)"};
  }
  if (type == "b") return {text == "1" ? "true" : "false"};
  double value = 0;
  if ((!type.empty() && type != "n") || !absl::SimpleAtod(text, &value) || !std::isfinite(value)) {
    return {text};
  }
  const size_t style = node.attribute("s").as_uint();
  const CellFormat format =
      style < parts.formats.size() ? parts.formats[style] : CellFormat::kNumber;
  if (format == CellFormat::kNumber) return {text, true};
  if (value >= 0 && value < 2) return {SerialClockText(value)};
  return {SerialDateText(value + parts.epoch_shift_days)};
}

// From 0 for a reference such as "AB12"; -1 without one.
int ColumnOf(absl::string_view reference) {
  int column = 0;
  for (const char letter : reference.substr(0, 4)) {
    if (absl::ascii_isalpha(letter)) column = column * 26 + absl::ascii_toupper(letter) - 'A' + 1;
  }
  return column - 1;
}

absl::Status ReadSheet(pugi::xml_node sheet, const WorkbookParts& parts, MemoryBudget& budget,
                       Table& table) {
  int line = 0;
  for (const pugi::xml_node row_node : sheet.child("sheetData").children("row")) {
    line = std::clamp(row_node.attribute("r").as_int(line + 1), 0, 1 << 30);
    Row row{.line = line};
    if (!table.rows.empty()) row.cells.reserve(table.rows.back().cells.size());
    int column = -1;
    for (const pugi::xml_node node : row_node.children("c")) {
      column = std::max(column + 1, ColumnOf(node.attribute("r").value()));
      Cell cell = CellOf(node, parts);
      if (cell.text.empty()) continue;
      row.cells.resize(std::min(column, kMostColumns));
      row.cells.push_back(std::move(cell));
    }
    STORVAL_RETURN_IF_ERROR(budget.Append(std::move(row), table));
  }
  return absl::OkStatus();
}

std::string PartName(absl::string_view target) {
  return absl::ConsumePrefix(&target, "/") ? std::string{target} : absl::StrCat("xl/", target);
}

}  // namespace

absl::StatusOr<std::vector<Table>> ReadWorkbook(const Archive& archive, MemoryBudget& budget) {
  STORVAL_ASSIGN_OR_RETURN(const auto book, ReadPart(archive, "xl/workbook.xml", budget));
  STORVAL_ASSIGN_OR_RETURN(const auto links,
                           ReadPart(archive, "xl/_rels/workbook.xml.rels", budget));
  WorkbookParts parts;
  if (book.document_element().child("workbookPr").attribute("date1904").as_bool()) {
    parts.epoch_shift_days = 1462;
  }
  std::map<std::string, std::string> sheet_parts;
  std::set<std::string> seen;  // Or one large part could be unpacked over and over.
  for (const pugi::xml_node link : links.document_element().children("Relationship")) {
    const absl::string_view type = link.attribute("Type").value();
    const std::string name = PartName(link.attribute("Target").value());
    if (!seen.insert(absl::AsciiStrToLower(name)).second) continue;
    if (absl::EndsWith(type, "/worksheet")) sheet_parts[link.attribute("Id").value()] = name;
    const bool styles = absl::EndsWith(type, "/styles");
    if ((!styles && !absl::EndsWith(type, "/sharedStrings")) || !archive.Has(name)) continue;
    STORVAL_ASSIGN_OR_RETURN(const auto part, ReadPart(archive, name, budget));
    if (styles) parts.formats = FormatsByStyle(part.document_element());
    for (const pugi::xml_node item : part.document_element().children("si")) {
      parts.strings.push_back(RichText(item));
    }
  }
  std::vector<Table> tables;
  for (const pugi::xml_node sheet : book.document_element().child("sheets").children("sheet")) {
    const pugi::xml_attribute id = sheet.find_attribute(
        [](pugi::xml_attribute attribute) { return absl::EndsWith(attribute.name(), ":id"); });
    const auto name = sheet_parts.extract(id.value());
    if (name.empty()) continue;  // A chart.
    STORVAL_ASSIGN_OR_RETURN(const auto part, ReadPart(archive, name.mapped(), budget));
    tables.push_back(
        {.sheet = CleanText(sheet.attribute("name").value()), .format = "xlsx", .row_noun = "row"});
    STORVAL_RETURN_IF_ERROR(ReadSheet(part.document_element(), parts, budget, tables.back()));
  }
  return tables;
}

}  // namespace storval::prices
