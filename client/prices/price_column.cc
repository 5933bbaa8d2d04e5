#include "client/prices/price_column.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <unordered_set>

#include "client/prices/bidding_zones.h"
#include "client/prices/cell_text.h"
#include "client/prices/column_names.h"

namespace storval::prices {
namespace {

// The columns that hold no times, by what their names say.
struct Candidates {
  std::vector<int> numeric;  // Without parts of a time.
  std::vector<int> prices;
  std::vector<int> volumes;
  std::vector<int> unknown;
  std::optional<int> price_without_numbers;
};

// In any order, as the rows may have been sorted since.
bool NumbersTheRows(const Frame& frame, int column) {
  std::unordered_set<int> seen;
  for (const Row& row : frame.rows) {
    const std::optional<int> number = ParseWholeNumber(row.cells[column]);
    if (!number || !seen.insert(*number).second) return false;
  }
  return !seen.empty();
}

// A column with fractions counts nothing, even if it is called "Hour 3 bid".
bool IsSerial(const Frame& frame, int column) {
  const std::vector<const Cell*> sample = frame.Sample(column);
  const auto has_fraction = [](const Cell* cell) {
    const double value = ParseNumber(*cell).value_or(WrittenNumber{}).likeliest();
    return value != std::round(value);
  };
  return Means(frame.columns[column], Meaning::kSerial) &&
         std::none_of(sample.begin(), sample.end(), has_fraction);
}

Candidates SortColumns(const Frame& frame, const std::vector<int>& taken) {
  Candidates found;
  for (int i = 0; i < frame.columns.size(); ++i) {
    const Column& column = frame.columns[i];
    if (std::count(taken.begin(), taken.end(), i) > 0) continue;
    const bool price = Means(column, Meaning::kPrice);
    if (column.kind != ColumnKind::kNumber) {
      const bool describes = Means(column, Meaning::kSeries) || Means(column, Meaning::kUnit) ||
                             Means(column, Meaning::kCurrency);
      if (price && !describes && !found.price_without_numbers) found.price_without_numbers = i;
      continue;
    }
    const bool counts = !frame.rows.empty() && frame.HoldsWholeNumbers(i, 0, 2100);
    if (!price && counts && MeansPartOfTime(column)) continue;
    found.numeric.push_back(i);
    if (price) {
      found.prices.push_back(i);
    } else if (Means(column, Meaning::kVolume)) {
      found.volumes.push_back(i);
    } else if (!IsSerial(frame, i) && (i > 0 || !column.labels.empty())) {
      found.unknown.push_back(i);
    }
  }
  if (!found.volumes.empty()) {
    std::erase_if(found.unknown, [&](int i) {
      return frame.columns[i].labels.empty() && NumbersTheRows(frame, i);
    });
  }
  return found;
}

// The only one of `columns` that passes.
std::optional<int> Only(const Frame& frame, std::vector<int> columns,
                        const std::function<bool(const Column&)>& passes) {
  std::erase_if(columns, [&](int i) { return !passes(frame.columns[i]); });
  return columns.size() == 1 ? std::optional(columns[0]) : std::nullopt;
}

// A stacked table says in a column of its own what its rows are, such as "LMP" or "EUR/MWh".
bool RowsAreCalledPrices(const Frame& frame) {
  for (int i = 0; i < frame.columns.size(); ++i) {
    if (frame.columns[i].kind != ColumnKind::kText) continue;
    const std::vector<std::string> values = frame.DistinctValues(i);
    if (values.size() == 1 && Means(Column::Labelled(values, 1), Meaning::kPrice)) return true;
  }
  return false;
}

// The column that the rest of the table speaks for, where none is named like a price.
std::optional<int> ChooseUnnamed(const Frame& frame, const Candidates& found,
                                 const ReadOptions& options, Remarks& remarks) {
  const bool stacked = RowsAreCalledPrices(frame);
  const bool vouched = stacked || frame.titles.mention_prices || !frame.titles.unit.empty();
  std::optional<int> chosen = Only(frame, found.unknown, [](const Column&) { return true; });
  if (chosen && !found.volumes.empty() && !vouched) {
    const Column& column = frame.columns[*chosen];
    if (!Means(column, Meaning::kValue) && BiddingZoneIn(column.name).empty()) return std::nullopt;
  }
  // Where prices and quantities share one column, it may be named after the latter.
  const bool misnamed = stacked && found.unknown.empty();
  if (misnamed) {
    chosen = Only(frame, found.volumes, [](const Column& column) { return column.words == "mw"; });
  }
  if (!chosen) return std::nullopt;
  const bool sure = (vouched || options.factor_to_mwh) && found.volumes.empty();
  (sure ? remarks.notes : remarks.warnings)
      .push_back(absl::StrCat(
          frame.Name(), ": no column is named like a price; took ",
          Quoted(frame.columns[*chosen].name),
          vouched ? ", as the rest of the file speaks of prices" : ", as no other can hold one",
          "; --column confirms that",
          vouched || options.factor_to_mwh ? "" : ", and --unit says what it is per"));
  return chosen;
}

// A name that is only like the auction's may be another product's, or its volume.
absl::StatusOr<int> ColumnOfAuction(const Frame& frame, const std::vector<int>& taken,
                                    const std::string& auction) {
  std::vector<int> others;
  std::vector<int> named;
  for (int i = 0; i < frame.columns.size(); ++i) {
    if (std::count(taken.begin(), taken.end(), i) > 0) continue;
    const Column& column = frame.columns[i];
    const bool exact = column.name == auction || std::ranges::count(column.labels, auction) > 0;
    (exact ? named : others).push_back(i);
  }
  if (named.size() == 1) return named[0];
  if (!named.empty()) {
    return FieldError(frame.Name(), "several columns have the name of the auction ",
                      Quoted(auction));
  }
  return absl::NotFoundError(
      absl::StrCat(frame.Name(), ": no column has exactly the name of the auction ",
                   Quoted(auction), "; there are ", QuotedList(frame.NamesOf(others)),
                   "; --series NAME=FILE:COLUMN takes any other"));
}

}  // namespace

absl::StatusOr<int> ChoosePriceColumn(const Frame& frame, const std::vector<int>& taken,
                                      const ReadOptions& options, Remarks& remarks) {
  if (!options.auction.empty()) return ColumnOfAuction(frame, taken, options.auction);
  if (!options.column.empty()) {
    STORVAL_ASSIGN_OR_RETURN(const int named,
                             FindColumn(frame, options.column, options.column_flag));
    if (std::count(taken.begin(), taken.end(), named) == 0) return named;
    return FieldError(frame.Name(), options.column_flag, " ", Quoted(frame.columns[named].name),
                      " holds times");
  }
  const Candidates found = SortColumns(frame, taken);
  std::optional<int> chosen = Only(frame, found.prices, IsPlainPrice);
  if (!chosen) {
    chosen = Only(frame, found.prices, [&](const Column& column) {
      return found.prices.size() == 1 || !Means(column, Meaning::kStatistic);
    });
  }
  if (chosen) {
    std::vector<int> rivals = found.prices;
    rivals.insert(rivals.end(), found.unknown.begin(), found.unknown.end());
    std::erase(rivals, *chosen);
    if (rivals.empty()) return *chosen;
    remarks.warnings.push_back(absl::StrCat(
        frame.Name(), ": took ", Quoted(frame.columns[*chosen].name), " for the price and not ",
        QuotedList(frame.NamesOf(rivals)), "; --column chooses"));
    return *chosen;
  }
  if (found.prices.empty()) {
    // Better its own error than another column's numbers.
    const std::optional<int> bare = found.price_without_numbers;
    if (bare && (found.numeric.empty() || frame.columns[*bare].kind == ColumnKind::kEmpty))
      return *bare;
    if ((chosen = ChooseUnnamed(frame, found, options, remarks))) return *chosen;
  }
  if (found.numeric.empty())
    return absl::NotFoundError(absl::StrCat(frame.Name(), ": no column holds prices"));
  if (found.prices.empty() && found.unknown.size() < 2) {
    return absl::NotFoundError(
        absl::StrCat(frame.Name(), ": no column is named like a price; choose among ",
                     QuotedList(frame.NamesOf(found.numeric)), " with --column"));
  }
  return FieldError(frame.Name(), "several columns may hold the price: ",
                    QuotedList(frame.NamesOf(found.prices.empty() ? found.numeric : found.prices)),
                    "; choose one with --column");
}

}  // namespace storval::prices
