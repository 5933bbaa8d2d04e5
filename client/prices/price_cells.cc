#include "client/prices/price_cells.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "absl/strings/ascii.h"
#include "client/prices/cell_text.h"
#include "client/prices/column_names.h"
#include "core/base/field_checker.h"

namespace storval::prices {
namespace {

// The mark of numbers such as 1.234, from the other numbers of the column.
absl::StatusOr<DecimalMark> SettleDecimalMark(
    const Frame& frame, const std::vector<const Row*>& rows, int column,
    const std::vector<std::optional<WrittenNumber>>& numbers, Remarks& remarks) {
  bool point = false;
  bool comma = false;
  bool unmarked = false;
  std::optional<int> doubtful;
  for (int i = 0; i < numbers.size(); ++i) {
    if (!numbers[i]) continue;
    point = point || !numbers[i]->with_comma;
    comma = comma || !numbers[i]->with_point;
    unmarked = unmarked || numbers[i]->with_point == numbers[i]->with_comma;
    if (!doubtful && numbers[i]->ambiguous()) doubtful = i;
  }
  if (point != comma || !doubtful) return comma ? DecimalMark::kComma : DecimalMark::kPoint;
  const Row& row = *rows[*doubtful];
  const std::string& text = row.cells[column].text;
  const bool has_point = text.find('.') != std::string::npos;
  const std::string doubt = absl::StrCat(frame.Place(row), ": the mark in ", Quoted(text),
                                         " may set off decimals or thousands");
  // Where commas separate the fields, they do not mark decimals; semicolons suggest that they do.
  if (!point && has_point && frame.separator == ',') return DecimalMark::kPoint;
  if (!point && !unmarked && (has_point || frame.separator == ';')) {
    remarks.warnings.push_back(
        absl::StrCat(doubt, "; read as decimals, which --decimal overrules"));
    return has_point ? DecimalMark::kPoint : DecimalMark::kComma;
  }
  return absl::InvalidArgumentError(
      absl::StrCat(doubt, "; give --decimal point or --decimal comma"));
}

// The unit nearest to the price counts: in its cell, its row, its column's name, or the title.
class UnitFinder {
 public:
  UnitFinder(const Frame& frame, int column)
      : column_(column), named_(UnitIn(frame.columns[column].name)), titled_(frame.titles.unit) {
    bool other_prices = false;
    for (int i = 0; i < frame.columns.size(); ++i) {
      const Column& other = frame.columns[i];
      if (i == column) continue;
      other_prices =
          other_prices || (other.kind == ColumnKind::kNumber && Means(other, Meaning::kPrice));
      if (other.kind != ColumnKind::kText) continue;
      const std::string& text = frame.Sample(i)[0]->text;
      const PriceUnit first = UnitIn(text);
      if ((Means(other, Meaning::kCurrency) || first.currency == text) && !currency_column_)
        currency_column_ = i;
      // A volume may have a column of units too.
      const bool of_prices =
          first.factor_to_mwh && (!first.currency.empty() || first.factor_to_mwh == 10);
      if (of_prices || (!unit_column_ && Means(other, Meaning::kUnit) &&
                        !Means(other, Meaning::kVolume) && i != currency_column_)) {
        unit_column_ = i;
      }
    }
    // The rows' currency outweighs a stale heading, unless it may be that of another price.
    if (other_prices && !named_.currency.empty()) currency_column_.reset();
    if (named_.factor_to_mwh) unit_column_.reset();
  }

  PriceCells::Unit In(const Row& row) {
    std::string beside = row.cells[column_].text;
    std::erase_if(beside, absl::ascii_isdigit);
    PriceUnit unit = Named(beside);
    if (currency_column_) {
      const std::string& text = row.cells[*currency_column_].text;
      unit = unit.Or(Named(text)).Or({IsMissing(text) ? "" : absl::AsciiStrToUpper(text)});
    }
    if (unit_column_) unit = unit.Or(Named(row.cells[*unit_column_].text));
    return {unit.Or(named_).Or(titled_), &row, currency_column_ ? currency_column_ : unit_column_};
  }

 private:
  const PriceUnit& Named(const std::string& text) {
    const auto [entry, added] = known_.try_emplace(text);
    if (added) entry->second = UnitIn(text);
    return entry->second;
  }

  int column_;
  PriceUnit named_;
  PriceUnit titled_;
  std::optional<int> unit_column_;
  std::optional<int> currency_column_;
  std::map<std::string, PriceUnit> known_;
};

void WarnOfPlaceholders(const Frame& frame, const std::vector<const Row*>& rows,
                        const std::vector<std::optional<double>>& prices, Remarks& remarks) {
  for (int i = 0; i < prices.size(); ++i) {
    for (const double placeholder : {-999.0, -9999.0, -99999.0, 99999.0, 999999.0}) {
      if (prices[i] != placeholder) continue;
      remarks.warnings.push_back(
          absl::StrCat(frame.Place(*rows[i]), ": ", placeholder,
                       " is read as a price; empty the cell if it means that there is none"));
      return;
    }
  }
}

// Hundredths per kWh are a tenth of the price per MWh, so they look like a cheap year's. Only very
// low prices raise a doubt, or middling ones under a name that says nothing.
void WarnOfPricesPerKwh(const Frame& frame, const Column& column, const PriceCells& cells,
                        Remarks& remarks) {
  constexpr size_t kFewestToJudge = 12;
  std::vector<double> sizes;
  for (const std::optional<double>& price : cells.prices) {
    if (price) sizes.push_back(std::abs(*price));
  }
  if (sizes.size() < kFewestToJudge) return;
  std::nth_element(sizes.begin(), sizes.begin() + sizes.size() / 2, sizes.end());
  const double median = sizes[sizes.size() / 2];
  const double largest = *std::max_element(sizes.begin(), sizes.end());
  const bool stated = cells.units[0].unit.factor_to_mwh.has_value();
  if (largest < 2) {
    remarks.warnings.push_back(absl::StrCat(
        frame.Name(), ": every price is below 2 per MWh; if they are per kWh, give --unit kWh"));
  } else if (!stated && largest <= 100 && median < (Means(column, Meaning::kPrice) ? 20 : 45)) {
    remarks.warnings.push_back(absl::StrCat(
        frame.Name(), ": no unit is given, and prices around ", median,
        " are read as per MWh; if they are per kWh, give --unit ct/kWh or --unit kWh"));
  }
}

// A number without a unit, among others per kWh, may be either.
absl::Status CheckUnitsAreComplete(const Frame& frame, const std::vector<PriceCells::Unit>& units) {
  const auto bare = std::find_if(units.begin(), units.end(),
                                 [](const auto& one) { return !one.unit.factor_to_mwh; });
  for (const PriceCells::Unit& other : units) {
    if (bare == units.end() || other.unit.factor_to_mwh.value_or(1) == 1) continue;
    const char* name = UnitName(other.unit.factor_to_mwh.value_or(1));
    return FieldError(frame.Place(*bare->row), "its price has no unit, but that at ",
                      frame.Place(*other.row), " has one; if it holds for all, give --unit ", name);
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<PriceCells> ReadPriceCells(const Frame& frame, int column,
                                          const std::vector<const Row*>& rows,
                                          const ReadOptions& options, Remarks& remarks) {
  std::vector<std::optional<WrittenNumber>> numbers(rows.size());
  const auto refusal = [&](int i, absl::string_view why) {
    return FieldError(frame.Place(*rows[i]), Quoted(rows[i]->cells[column].text), " in ",
                      Quoted(frame.columns[column].name), why);
  };
  for (int i = 0; i < rows.size(); ++i) {
    const Cell& cell = rows[i]->cells[column];
    if (IsMissing(cell.text)) continue;
    if (cell.text == kUncalculated) {
      return FieldError(frame.Place(*rows[i]), "its price is a formula without a result");
    }
    numbers[i] = ParseNumber(cell);
    if (!numbers[i]) return refusal(i, " is not a number; correct it, or empty it to leave a gap");
  }
  std::optional<DecimalMark> mark = options.decimal_mark;
  if (!mark) {
    STORVAL_ASSIGN_OR_RETURN(mark, SettleDecimalMark(frame, rows, column, numbers, remarks));
  }
  const bool named_price = Means(frame.columns[column], Meaning::kPrice);
  // A driver in kWh is no price per kWh.
  const bool quantity =
      options.driver && !named_price && Means(frame.columns[column], Meaning::kVolume);
  UnitFinder finder(frame, column);
  std::set<std::pair<std::string, std::optional<double>>> units;
  double converted_by = 1;
  PriceCells cells{std::vector<std::optional<double>>(rows.size())};
  std::vector<std::optional<double>>& prices = cells.prices;
  for (int i = 0; i < rows.size(); ++i) {
    if (!numbers[i]) continue;
    const std::optional<double> value =
        mark == DecimalMark::kPoint ? numbers[i]->with_point : numbers[i]->with_comma;
    if (!value && options.decimal_mark) return refusal(i, " contradicts --decimal");
    PriceCells::Unit found = finder.In(*rows[i]);
    found.unit =
        quantity ? PriceUnit() : PriceUnit{.factor_to_mwh = options.factor_to_mwh}.Or(found.unit);
    if (units.emplace(found.unit.currency, found.unit.factor_to_mwh).second)
      cells.units.push_back(found);
    const double factor = found.unit.factor_to_mwh.value_or(1);
    if (factor != 1) converted_by = factor;
    prices[i] = factor * value.value_or(numbers[i]->likeliest());
    if (!kAnyNumber.Contains(*prices[i])) return refusal(i, " is too large for a price");
  }
  STORVAL_RETURN_IF_ERROR(CheckUnitsAreComplete(frame, cells.units));
  if (converted_by != 1 && !options.factor_to_mwh) {
    remarks.warnings.push_back(absl::StrCat(
        frame.Name(), ": prices are ", converted_by == 10 ? "in hundredths " : "",
        "per kWh, and were multiplied by ", converted_by, " to be per MWh; --unit overrules that"));
  }
  if (mark == DecimalMark::kComma)
    remarks.notes.push_back(absl::StrCat(frame.Name(), ": decimal commas"));
  WarnOfPlaceholders(frame, rows, prices, remarks);
  // A reserve's prices are often low enough to seem per kWh.
  const bool reserve = options.reserve || frame.has_products ||
                       CapacityUnitIn(frame.columns[column].name) ||
                       Means(frame.columns[column], Meaning::kReserve);
  if (!options.factor_to_mwh && !reserve && (named_price || !options.driver)) {
    WarnOfPricesPerKwh(frame, frame.columns[column], cells, remarks);
  }
  return cells;
}

}  // namespace storval::prices
