#include "client/prices/date_order.h"

#include <algorithm>
#include <set>

namespace storval::prices {
namespace {

// The dates as one order has them.
struct OrderedDays {
  DateOrder order;
  std::vector<absl::CivilDay> days;  // Up to the first date that it cannot take.

  int64_t DistinctDays() const { return std::set(days.begin(), days.end()).size(); }
  int64_t SpannedDays() const {
    const auto [first, last] = std::minmax_element(days.begin(), days.end());
    return *last - *first + 1;
  }
};

OrderedDays ReadInOrder(const std::vector<DatedRow>& dates, DateOrder order) {
  OrderedDays read{.order = order};
  for (const DatedRow& dated : dates) {
    const std::optional<absl::CivilDay> day = dated.date.In(order);
    if (!day) break;
    read.days.push_back(*day);
  }
  return read;
}

const char* OrderName(DateOrder order) {
  return order == DateOrder::kDayMonthYear   ? "day"
         : order == DateOrder::kMonthDayYear ? "month"
                                             : "year";
}

// A spreadsheet set to another country takes the dates that it can with day and month swapped,
// and leaves the others as text.
bool IsHalfConverted(const std::vector<DatedRow>& dates, const std::vector<absl::CivilDay>& days) {
  bool converted = false;
  for (const DatedRow& dated : dates) {
    if (dated.date.settled && dated.date.parts[2] > 12) return false;
    converted = converted || dated.date.settled;
  }
  return converted && !std::is_sorted(days.begin(), days.end()) &&
         !std::is_sorted(days.rbegin(), days.rend());
}

}  // namespace

absl::StatusOr<DateOrder> SettleDateOrder(const Frame& frame, const std::vector<DatedRow>& dates,
                                          const ReadOptions& options, Remarks& remarks) {
  const auto open = std::find_if(dates.begin(), dates.end(),
                                 [](const DatedRow& dated) { return !dated.date.settled; });
  std::vector<DateOrder> orders = {options.date_order.value_or(DateOrder::kDayMonthYear)};
  if (!options.date_order && open != dates.end()) {
    orders.push_back(DateOrder::kMonthDayYear);
    if (open->date.parts[2] < 100) orders.push_back(DateOrder::kYearMonthDay);
  }
  std::vector<OrderedDays> possible;
  size_t furthest = 0;
  for (const DateOrder order : orders) {
    OrderedDays read = ReadInOrder(dates, order);
    furthest = std::max(furthest, read.days.size());
    const auto same = [&](const OrderedDays& other) { return other.days == read.days; };
    if (read.days.size() == dates.size() && std::none_of(possible.begin(), possible.end(), same)) {
      possible.push_back(std::move(read));
    }
  }
  if (possible.empty()) {
    return FieldError(
        frame.Place(*dates[furthest].row), "there is no such date",
        dates[furthest].date.settled
            ? ""
            : ", in the order of day and month that the other rows or --date-order give");
  }
  if (open == dates.end()) return possible[0].order;
  std::stable_sort(
      possible.begin(), possible.end(),
      [](const OrderedDays& a, const OrderedDays& b) { return a.SpannedDays() < b.SpannedDays(); });
  const OrderedDays& best = possible[0];
  if (IsHalfConverted(dates, best.days)) {
    return FieldError(
        frame.Place(*open->row),
        "some dates are text and others were converted, probably by a "
        "spreadsheet that swapped their day and month; read the file as it was downloaded");
  }
  const std::string choice =
      absl::StrCat(frame.Name(), ": dates have the ", OrderName(best.order), " first");
  const bool tie = possible.size() > 1 && possible[1].SpannedDays() == best.SpannedDays();
  const bool conventional = open->date.dotted && best.order == DateOrder::kDayMonthYear;
  if (possible.size() == 1 || conventional || (!tie && best.DistinctDays() > 12)) {
    remarks.notes.push_back(choice);
    return best.order;
  }
  // Hours that run on from day to day do not come from the same day of several months.
  if (!tie && best.SpannedDays() == best.DistinctDays() && dates.size() > 2 * best.DistinctDays()) {
    remarks.warnings.push_back(absl::StrCat(choice,
                                            ", since only then do the days follow each other; "
                                            "--date-order overrules that"));
    return best.order;
  }
  return FieldError(
      frame.Place(*open->row), "the dates may have the ", OrderName(best.order), " or the ",
      OrderName(possible[1].order), " first (", absl::FormatCivilTime(best.days[0]), " or ",
      absl::FormatCivilTime(possible[1].days[0]), "); give --date-order dmy, mdy or ymd");
}

}  // namespace storval::prices
