#include "client/prices/price_column.h"

#include <algorithm>
#include <cmath>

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
      : column_(column),
        of_column_(FactorToMwh(frame.columns[column].name)
                       .value_or(frame.stated_factor_to_mwh.value_or(1))) {
    const bool named = FactorToMwh(frame.columns[column].name).has_value();
    for (int i = 0; i < frame.columns.size() && !named && !unit_column_; ++i) {
      if (Means(frame.columns[i], Meaning::kUnit)) unit_column_ = i;
    }
  }

  double FactorIn(const Row& row) const {
    if (const std::optional<double> own = FactorToMwh(row.cells[column_].text)) return *own;
    return unit_column_ ? FactorToMwh(row.cells[*unit_column_].text).value_or(of_column_)
                        : of_column_;
  }

 private:
  int column_;
  double of_column_;
  std::optional<int> unit_column_;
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

void WarnOfTinyPrices(const Frame& frame, const std::vector<std::optional<double>>& prices,
                      Remarks& remarks) {
  const auto tiny = [](std::optional<double> price) { return std::abs(price.value_or(0)) < 2; };
  if (prices.size() < 12 || !std::all_of(prices.begin(), prices.end(), tiny)) return;
  remarks.warnings.push_back(absl::StrCat(
      frame.Name(), ": every price is below 2 per MWh; if they are per kWh, give --unit kWh"));
}

}  // namespace

absl::StatusOr<int> ChoosePriceColumn(const Frame& frame, const std::vector<int>& taken,
                                      const ReadOptions& options, Remarks& remarks) {
  if (!options.column.empty()) {
    STORVAL_ASSIGN_OR_RETURN(const int named, FindColumn(frame, options.column, "--column"));
    if (std::count(taken.begin(), taken.end(), named) == 0) return named;
    return FieldError(frame.Name(), "--column ", Quoted(frame.columns[named].name), " holds times");
  }
  std::vector<int> numeric;
  std::vector<int> prices;
  std::vector<int> unknown;
  std::optional<int> without_numbers;
  for (int i = 0; i < frame.columns.size(); ++i) {
    const Column& column = frame.columns[i];
    if (std::count(taken.begin(), taken.end(), i) > 0) continue;
    if (column.kind != ColumnKind::kNumber) {
      if (!without_numbers && Means(column, Meaning::kPrice) && !Means(column, Meaning::kSeries))
        without_numbers = i;
      continue;
    }
    numeric.push_back(i);
    if (Means(column, Meaning::kPrice)) {
      prices.push_back(i);
    } else if (!Means(column, Meaning::kOtherQuantity) && (i > 0 || !column.labels.empty())) {
      unknown.push_back(i);
    }
  }
  if (prices.size() == 1 && !unknown.empty()) {
    remarks.warnings.push_back(absl::StrCat(
        frame.Name(), ": took ", Quoted(frame.columns[prices[0]].name), " for the price and not ",
        QuotedList(frame.NamesOf(unknown)), "; --column chooses"));
  }
  if (prices.size() == 1) return prices[0];
  // Better its own error than another column's numbers.
  if (prices.empty() && without_numbers &&
      (numeric.empty() || frame.columns[*without_numbers].kind == ColumnKind::kEmpty)) {
    return *without_numbers;
  }
  if (prices.empty() && unknown.size() == 1) return unknown[0];
  if (numeric.empty())
    return absl::NotFoundError(absl::StrCat(frame.Name(), ": no column holds prices"));
  if (prices.empty() && unknown.empty()) {
    return absl::NotFoundError(absl::StrCat(frame.Name(),
                                            ": no column is named like a price; choose among ",
                                            QuotedList(frame.NamesOf(numeric)), " with --column"));
  }
  return FieldError(frame.Name(), "several columns may hold the price: ",
                    QuotedList(frame.NamesOf(prices.empty() ? numeric : prices)),
                    "; choose one with --column");
}

absl::StatusOr<std::vector<std::optional<double>>> ReadPriceCells(
    const Frame& frame, int column, const std::vector<const Row*>& rows, const ReadOptions& options,
    Remarks& remarks) {
  std::vector<std::optional<WrittenNumber>> numbers(rows.size());
  const auto refusal = [&](int i, absl::string_view why) {
    return FieldError(frame.Place(*rows[i]), Quoted(rows[i]->cells[column].text), " in ",
                      Quoted(frame.columns[column].name), why);
  };
  for (int i = 0; i < rows.size(); ++i) {
    const Cell& cell = rows[i]->cells[column];
    if (IsMissing(cell.text)) continue;
    numbers[i] = ParseNumber(cell);
    if (!numbers[i]) return refusal(i, " is not a number; correct it, or empty it to leave a gap");
  }
  std::optional<DecimalMark> mark = options.decimal_mark;
  if (!mark) {
    STORVAL_ASSIGN_OR_RETURN(mark, SettleDecimalMark(frame, rows, column, numbers, remarks));
  }
  const UnitFinder units(frame, column);
  double converted_by = 1;
  std::vector<std::optional<double>> prices(rows.size());
  for (int i = 0; i < rows.size(); ++i) {
    if (!numbers[i]) continue;
    const std::optional<double> value =
        mark == DecimalMark::kPoint ? numbers[i]->with_point : numbers[i]->with_comma;
    if (!value && options.decimal_mark) return refusal(i, " contradicts --decimal");
    const double factor = options.factor_to_mwh.value_or(units.FactorIn(*rows[i]));
    if (factor != 1) converted_by = factor;
    prices[i] = factor * value.value_or(numbers[i]->likeliest());
    if (!kAnyNumber.Contains(*prices[i])) return refusal(i, " is too large for a price");
  }
  if (converted_by != 1 && !options.factor_to_mwh) {
    remarks.warnings.push_back(absl::StrCat(
        frame.Name(), ": prices are ", converted_by == 10 ? "in hundredths " : "",
        "per kWh, and were multiplied by ", converted_by, " to be per MWh; --unit overrules that"));
  }
  if (mark == DecimalMark::kComma)
    remarks.notes.push_back(absl::StrCat(frame.Name(), ": decimal commas"));
  WarnOfPlaceholders(frame, rows, prices, remarks);
  if (!options.factor_to_mwh) WarnOfTinyPrices(frame, prices, remarks);
  return prices;
}

}  // namespace storval::prices
