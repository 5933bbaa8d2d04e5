#include "client/prices/reserve_products.h"

#include <re2/re2.h>

#include <algorithm>
#include <set>

#include "absl/strings/str_format.h"
#include "client/prices/cell_text.h"
#include "client/prices/column_names.h"

namespace storval::prices {
namespace {

std::optional<Direction> DirectionNamed(const std::string& text) {
  static const RE2 kUp("(?i)pos(?:itive?)?|up(?:wards?)?");
  static const RE2 kDown("(?i)neg(?:ative?)?|down(?:wards?)?");
  static const RE2 kBoth("(?i)negpos|posneg|sym(?:metric(?:al)?)?|up and down");
  if (RE2::FullMatch(text, kUp)) return Direction::kUp;
  if (RE2::FullMatch(text, kDown)) return Direction::kDown;
  return RE2::FullMatch(text, kBoth) ? std::optional(Direction::kBoth) : std::nullopt;
}

struct ProductLabel {
  std::string direction;
  std::string slot;  // A range of times, or the number of a period.
};

std::optional<ProductLabel> ParseProductLabel(const std::string& text) {
  static const RE2 kHours(R"(([A-Za-z]+)[_ ]([0-2]\d)[_-]([0-2]\d))");
  static const RE2 kPeriod(R"(([A-Za-z]+)[_ ](\d{3}))");
  ProductLabel label;
  int from = 0;
  int to = 0;
  if (RE2::FullMatch(text, kHours, &label.direction, &from, &to)) {
    label.slot = absl::StrFormat("%02d:00-%02d:00", from, to);
  } else if (RE2::FullMatch(text, kPeriod, &label.direction, &from)) {
    label.slot = absl::StrCat(from);
  }
  if (label.slot.empty() || !DirectionNamed(label.direction)) return std::nullopt;
  return label;
}

// The first column in which most cells pass.
template <typename Parse>
std::optional<int> ColumnOfMostly(const Frame& frame, Parse parse) {
  constexpr size_t kRowsTried = 20;
  const size_t tried = std::min(frame.rows.size(), kRowsTried);
  for (int i = 0; i < frame.columns.size(); ++i) {
    const auto passes = [&](const Row& row) { return parse(row.cells[i].text).has_value(); };
    if (2 * std::count_if(frame.rows.begin(), frame.rows.begin() + tried, passes) > tried) return i;
  }
  return std::nullopt;
}

// A product that was sold for a week would be taken for its first day's.
absl::Status CheckSingleDays(const Frame& frame, const TimeColumns& columns,
                             const std::vector<Interval>& intervals) {
  for (int i = 0; columns.date && i < frame.columns.size(); ++i) {
    if (frame.columns[i].kind != ColumnKind::kDate || !MeansEnd(frame.columns[i])) continue;
    for (const Interval& slot : intervals) {
      const std::string& first = slot.row->cells[*columns.date].text;
      const std::string& last = slot.row->cells[i].text;
      if (first.empty() || last.empty() || first == last) continue;
      return FieldError(slot.Place(), "its product runs from ", Quoted(first), " to ", Quoted(last),
                        "; only products within one day can be read");
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status SplitProductLabels(Frame& frame, const ReadOptions& options, MemoryBudget& budget) {
  const std::optional<int> column = ColumnOfMostly(frame, ParseProductLabel);
  // One product alone is a series of daily prices.
  const auto names_product = [](const ReadOptions::Condition& condition) {
    return ParseProductLabel(condition.value).has_value();
  };
  if (!column || std::ranges::any_of(options.where, names_product)) return absl::OkStatus();
  STORVAL_RETURN_IF_ERROR(budget.Spend(frame.rows.size() * sizeof(Cell)));
  for (Row& row : frame.rows) {
    const std::string text = row.cells[*column].text;
    // Anything else is refused later, as no time.
    const ProductLabel label = ParseProductLabel(text).value_or(ProductLabel{text, text});
    row.cells[*column] = {label.direction};
    row.cells.push_back({label.slot});
  }
  frame.columns.push_back({.name = "the slots of " + frame.columns[*column].name, .words = "slot"});
  frame.has_products = true;
  // The Central European grid operators write such labels, on their own clock.
  static const RE2 kGerman("(?i)pos|neg|negpos");
  if (frame.titles.time_zone.empty() && RE2::FullMatch(frame.rows[0].cells[*column].text, kGerman))
    frame.titles.time_zone = "Europe/Berlin";
  return absl::OkStatus();
}

absl::Status KeepOneDirection(Frame& frame, const ReadOptions& options, Remarks& remarks) {
  if (!frame.has_products && !options.reserve) return absl::OkStatus();
  const std::optional<int> column = ColumnOfMostly(frame, DirectionNamed);
  if (!column) return absl::OkStatus();
  const auto direction = [&](const Row& row) { return DirectionNamed(row.cells[*column].text); };
  std::set<std::optional<Direction>> found;
  for (const Row& row : frame.rows) found.insert(direction(row));
  found.erase(std::nullopt);
  if (!options.reserve) {
    if (found.size() == 1) return absl::OkStatus();
    return FieldError(frame.Name(), "it has reserves of several directions; choose one, such as ",
                      frame.WhereAdvice(*column, frame.rows[0]));
  }
  const char* wanted = options.reserve == Direction::kUp     ? "upward"
                       : options.reserve == Direction::kDown ? "downward"
                                                             : "symmetric";
  const std::string name = Quoted(frame.columns[*column].name);
  if (!found.contains(options.reserve)) {
    return absl::NotFoundError(absl::StrCat(frame.Name(), ": the auction's reserve is ", wanted,
                                            ", but ", name, " has only ",
                                            QuotedList(frame.DistinctValues(*column))));
  }
  std::erase_if(frame.rows, [&](const Row& row) {
    return direction(row) && direction(row) != options.reserve;
  });
  remarks.notes.push_back(absl::StrCat(frame.Name(), ": took the ", wanted, " rows of ", name));
  return absl::OkStatus();
}

absl::Status SpreadOverHours(const Frame& frame, const TimeColumns& columns,
                             const ReadOptions& options, std::vector<Interval>& intervals,
                             Remarks& remarks) {
  const Column& column = frame.columns[frame.price_column.value_or(0)];
  const std::optional<CapacityUnit> unit =
      options.factor_to_mwh ? CapacityUnit::kPerHour : CapacityUnitIn(column.name);
  const bool per_slot = unit == CapacityUnit::kPerProduct;
  const auto is_hour = [](const Interval& one) { return one.length == kHourSeconds; };
  const bool unsure = frame.has_products ? !unit && !UnitIn(column.name).factor_to_mwh
                                         : per_slot && options.reserve;
  if (unsure && !options.driver && !std::ranges::all_of(intervals, is_hour)) {
    remarks.warnings.push_back(absl::StrCat(
        frame.Name(), ": ", Quoted(column.name),
        " is read as per MW and hour, but may be for a whole slot; --unit MWh confirms that"));
  }
  if (!frame.has_products) return absl::OkStatus();
  STORVAL_RETURN_IF_ERROR(CheckSingleDays(frame, columns, intervals));
  if (per_slot) {
    remarks.notes.push_back(
        absl::StrCat(frame.Name(), ": prices are for a whole slot, and were divided by its hours"));
  }
  std::vector<Interval> hours;
  for (Interval slot : intervals) {
    if (per_slot) slot.price *= 1.0 * kHourSeconds / slot.length;
    for (const int64_t end = slot.end(); slot.start < end; slot.start += slot.length) {
      slot.length = std::min<int64_t>(kHourSeconds, end - slot.start);
      hours.push_back(slot);
    }
  }
  intervals = std::move(hours);
  return absl::OkStatus();
}

}  // namespace storval::prices
