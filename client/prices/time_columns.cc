#include "client/prices/time_columns.h"

#include <algorithm>
#include <functional>
#include <map>
#include <tuple>

#include "client/prices/cell_text.h"
#include "client/prices/column_names.h"
#include "client/prices/stamp_text.h"
#include "client/prices/zones.h"

namespace storval::prices {
namespace {

constexpr int kMostPeriodsInDay = 300;

struct CountRange {
  int low = kMostPeriodsInDay;
  int high = 0;
};

// Nothing unless the column counts hours or periods.
std::optional<CountRange> CountsOf(const Frame& frame, int column) {
  const ColumnKind kind = frame.columns[column].kind;
  if (kind != ColumnKind::kNumber && kind != ColumnKind::kClock) return std::nullopt;
  CountRange range;
  for (const Cell* cell : frame.Sample(column)) {
    const std::optional<int> count = ParseCount(*cell);
    if (!count && (ParseNumber(*cell) || ParseStamp(cell->text))) return std::nullopt;
    if (count) range = {std::min(range.low, *count), std::max(range.high, *count)};
  }
  return range;
}

// Whether the column goes up or down by one from row to row, over and over if there are more days.
bool CountsThroughDays(const Frame& frame, int column, int days) {
  const std::optional<CountRange> range = CountsOf(frame, column);
  if (!range || range->low > 1 || range->high < 23) return false;
  int changes = 0;
  int unit_changes = 0;
  for (int i = 1; i < frame.rows.size(); ++i) {
    const int change = std::abs(ParseCount(frame.rows[i].cells[column]).value_or(0) -
                                ParseCount(frame.rows[i - 1].cells[column]).value_or(0));
    changes += change > 0;
    unit_changes += change == 1;
  }
  return unit_changes > 0.9 * changes && (days == 1 || changes > range->high);
}

// A year's quarter, or a tariff's period, does not.
bool ChangesWithinHours(const Frame& frame, int date, int hour, int column) {
  std::map<std::pair<std::string_view, std::string_view>, std::string_view> by_hour;
  return std::any_of(frame.rows.begin(), frame.rows.end(), [&](const Row& row) {
    const std::vector<Cell>& cells = row.cells;
    return by_hour.try_emplace({cells[date].text, cells[hour].text}, cells[column].text)
               .first->second != cells[column].text;
  });
}

std::optional<WrittenStamp> FirstStamp(const Frame& frame, int column) {
  for (const Row& row : frame.rows) {
    if (std::optional<WrittenStamp> stamp = ParseStamp(row.cells[column].text)) return stamp;
  }
  return std::nullopt;
}

class TimeColumnChooser {
 public:
  TimeColumnChooser(const Frame& frame, std::vector<int> named)
      : frame_(frame), named_(std::move(named)) {}

  absl::StatusOr<TimeColumns> Choose() const {
    TimeColumns by_day;
    const std::vector<int> dates = Candidates(ColumnKind::kDate);
    if (!dates.empty()) by_day.date = dates[0];
    if (by_day.date) STORVAL_RETURN_IF_ERROR(FindTimeOfDay(by_day));
    const std::vector<int> stamps = Candidates(ColumnKind::kDateTime);
    const auto is_named = [&](std::optional<int> column) { return column && IsNamed(*column); };
    const bool by_day_wins = stamps.empty() || is_named(by_day.date) || is_named(by_day.stamp) ||
                             is_named(by_day.counter) ||
                             (by_day.date && !IsNamed(stamps[0]) && Variety(stamps[0]) == 1 &&
                              Variety(*by_day.date) > 1) ||
                             ((by_day.stamp || by_day.counter) && !IsNamed(stamps[0]) &&
                              Variety(stamps[0]) <= Variety(*by_day.date));
    TimeColumns chosen = by_day_wins ? by_day : TimeColumns{};
    STORVAL_RETURN_IF_ERROR(by_day_wins ? CheckDatesAgree(dates) : ChooseStamps(stamps, chosen));
    if (!chosen.date && !chosen.stamp) {
      return absl::NotFoundError(
          absl::StrCat(frame_.Name(),
                       frame_.columns.size() < 2
                           ? ": found only one column; times and prices need one each"
                           : ": no column holds dates that can be read, such as 2024-12-31 23:00"));
    }
    chosen.zone = FindZone(/*of_end=*/false);
    chosen.end_zone = FindZone(/*of_end=*/true);
    if (chosen.counter ||
        (chosen.stamp && !chosen.end && !MeansEnd(frame_.columns[*chosen.stamp]))) {
      chosen.resolution =
          Find([&](int i) { return ParseResolution(frame_.rows[0].cells[i].text).has_value(); });
    }
    chosen.stamps_end_ranges = chosen.stamp && EndsRanges(*chosen.stamp);
    chosen.repeated = Find([&](int i) { return Means(frame_.columns[i], Meaning::kRepeatedHour); });
    return chosen;
  }

 private:
  bool IsNamed(int column) const { return std::count(named_.begin(), named_.end(), column) > 0; }
  int Variety(int column) const { return frame_.DistinctValues(column).size(); }

  // The first column that passes, those named by --time-column before the others.
  std::optional<int> Find(const std::function<bool(int)>& passes) const {
    for (const int i : named_) {
      if (passes(i)) return i;
    }
    for (int i = 0; i < frame_.columns.size(); ++i) {
      if (passes(i)) return i;
    }
    return std::nullopt;
  }

  std::optional<int> FindZone(bool of_end) const {
    return Find([&](int i) {
      const Column& column = frame_.columns[i];
      if (!Means(column, Meaning::kTimeZone) || MeansEnd(column) != of_end) return false;
      const std::vector<const Cell*> sample = frame_.Sample(i);
      return !sample.empty() && ParseUtcOffset(sample[0]->text);
    });
  }

  // 2 for a column of instants, 1 for one whose name gives a zone with summer time.
  int Certainty(int column) const {
    const std::optional<WrittenClock> clock =
        FirstStamp(frame_, column).value_or(WrittenStamp{}).start.clock;
    if (clock && clock->utc_offset) return 2;
    const std::vector<absl::TimeZone> zones = ZonesNamedIn(frame_.columns[column].name);
    return zones.empty() ? 0 : zones[0] == absl::UTCTimeZone() ? 2 : 1;
  }
  using Ranking = std::tuple<bool, int, bool, bool>;
  Ranking Rank(int column) const {
    return {IsNamed(column), Certainty(column), !MeansEnd(frame_.columns[column]),
            frame_.columns[column].kind == ColumnKind::kDate &&
                Means(frame_.columns[column], Meaning::kDelivery)};
  }

  // The columns of a kind that may say when a row is, the best first.
  std::vector<int> Candidates(ColumnKind kind) const {
    std::vector<std::pair<int, int>> varieties;
    int most = 0;
    for (int i = 0; i < frame_.columns.size(); ++i) {
      const Column& column = frame_.columns[i];
      if (column.kind != kind || (Means(column, Meaning::kPublication) && !IsNamed(i)) ||
          (kind == ColumnKind::kClock &&
           (CountsOf(frame_, i) || Means(column, Meaning::kTimeZone)))) {
        continue;
      }
      varieties.emplace_back(i, 0);
    }
    if (varieties.size() == 1) return {varieties[0].first};  // Counting takes long.
    for (auto& [i, variety] : varieties) most = std::max(most, variety = Variety(i));
    std::vector<std::pair<Ranking, int>> ranked;
    for (const auto& [i, variety] : varieties) {
      if (variety + 1 >= 0.8 * most || IsNamed(i)) ranked.emplace_back(Rank(i), -i);
    }
    std::sort(ranked.rbegin(), ranked.rend());
    std::vector<int> candidates(ranked.size());
    std::transform(ranked.begin(), ranked.end(), candidates.begin(),
                   [](const auto& entry) { return -entry.second; });
    return candidates;
  }

  absl::Status SeveralTimes(const std::vector<int>& candidates) const {
    return FieldError(frame_.Name(),
                      "several columns hold times: ", QuotedList(frame_.NamesOf(candidates)),
                      "; choose one with --time-column");
  }

  // Of a day of trading and one of delivery, the wrong one would shift every price unseen.
  absl::Status CheckDatesAgree(const std::vector<int>& candidates) const {
    const auto parts = [&](int column) {
      const Moment first = FirstStamp(frame_, column).value_or(WrittenStamp{}).start;
      std::array<int, 3> sorted = first.date.value_or(WrittenDate{}).parts;
      for (int& part : sorted) part %= 100;
      std::sort(sorted.begin(), sorted.end());  // Each may be written in its own order.
      return sorted;
    };
    for (const int other : candidates) {
      if (Rank(other) == Rank(candidates[0]) && parts(other) != parts(candidates[0]) &&
          !frame_.columns[other].labels.empty()) {
        return SeveralTimes(candidates);
      }
    }
    return absl::OkStatus();
  }

  // Whether the first time is the end of a range that stands beside it, on the same clock.
  bool EndsRanges(int column) const {
    const auto clock = [](const Moment& moment) {
      return moment.clock.value_or(WrittenClock{}).seconds % kDaySeconds;
    };
    const int stamp = clock(FirstStamp(frame_, column).value_or(WrittenStamp{}).start);
    return Find([&](int i) {
             if (frame_.columns[i].kind != ColumnKind::kClock ||
                 ZonesNamedIn(frame_.columns[i].name) != ZonesNamedIn(frame_.columns[column].name))
               return false;
             const WrittenStamp range = FirstStamp(frame_, i).value_or(WrittenStamp{});
             return range.end && clock(*range.end) == stamp && clock(range.start) != stamp;
           })
        .has_value();
  }

  // Seconds from one column's first time to the other's, taking a time without an offset as UTC.
  int64_t Lead(int from, int to) const {
    const auto seconds = [&](int column) {
      const Moment moment = FirstStamp(frame_, column).value_or(WrittenStamp{}).start;
      const WrittenClock clock = moment.clock.value_or(WrittenClock{});
      return clock.seconds - clock.utc_offset.value_or(0);
    };
    return (seconds(to) - seconds(from) + 3 * kDaySeconds + kDaySeconds / 2) % kDaySeconds -
           kDaySeconds / 2;
  }

  absl::Status ChooseStamps(const std::vector<int>& candidates, TimeColumns& chosen) const {
    const int first = candidates[0];
    chosen.stamp = first;
    for (const int other : candidates) {
      if (other == first || Certainty(other) != Certainty(first) || MeansEnd(frame_.columns[first]))
        continue;
      const bool nameless =
          frame_.columns[first].labels.empty() && frame_.columns[other].labels.empty();
      const int64_t lead = Lead(first, other);
      if (MeansEnd(frame_.columns[other]) || (nameless && lead > 0 && lead <= kHourSeconds)) {
        chosen.end = chosen.end.value_or(other);
      } else if (Rank(other) == Rank(first) && lead != 0) {
        return SeveralTimes(candidates);
      }
    }
    return absl::OkStatus();
  }

  // "Min" may be a minimum, and the last column is left for the price.
  bool IsUnnamedMinute(int column) const {
    if (column >= frame_.columns.size()) return false;
    const std::string& words = frame_.columns[column].words;
    if (words.empty() ? column + 1 == frame_.columns.size()
                      : words != "min" && words != "mi" && words != "mm")
      return false;
    const std::vector<const Cell*> sample = frame_.Sample(column);
    return frame_.HoldsWholeNumbers(column, 0, 55) &&
           std::all_of(sample.begin(), sample.end(), [](const Cell* cell) {
             return ParseWholeNumber(*cell).value_or(0) % 5 == 0;
           });
  }

  absl::Status FindTimeOfDay(TimeColumns& chosen) const {
    const auto counter = [&](Meaning meaning, const std::function<bool(CountRange)>& fits) {
      return Find([&](int i) {
        const Column& column = frame_.columns[i];
        if (i == chosen.counter || !Means(column, meaning) || Means(column, Meaning::kPrice))
          return false;
        const std::optional<CountRange> range = CountsOf(frame_, i);
        // Minutes alone may stay the same, as on a clock that is half an hour off.
        return range && (meaning == Meaning::kMinute ? 0 : range->low) < range->high &&
               fits(*range);
      });
    };
    const auto any = [](CountRange) { return true; };
    const std::optional<int> named = Find([&](int i) { return IsNamed(i) && CountsOf(frame_, i); });
    if (const std::vector<int> clocks = Candidates(ColumnKind::kClock); !clocks.empty() && !named) {
      return ChooseStamps(clocks, chosen);
    }
    std::optional<int> found = named;
    if (!found) found = counter(Meaning::kPeriod, [](CountRange range) { return range.high > 25; });
    if (!found) found = counter(Meaning::kHour, any);
    if (!found) found = counter(Meaning::kPeriod, any);
    const std::vector<std::string> dates = frame_.DistinctValues(*chosen.date);
    const int days = std::count_if(dates.begin(), dates.end(), HasDate);
    if (!found && days < frame_.rows.size()) {
      found = Find([&](int i) { return CountsThroughDays(frame_, i, days); });
    }
    chosen.counter = found;
    if (!found || CountsOf(frame_, *found)->high > 25) return absl::OkStatus();
    chosen.minute = counter(Meaning::kMinute, [](CountRange range) { return range.high <= 60; });
    if (!chosen.minute && IsUnnamedMinute(*found + 1)) chosen.minute = *found + 1;
    if (!chosen.minute) {
      chosen.part = counter(Meaning::kPeriod,
                            [](CountRange range) { return range.low == 1 && range.high <= 12; });
      if (chosen.part && !ChangesWithinHours(frame_, *chosen.date, *found, *chosen.part))
        chosen.part.reset();
    }
    return absl::OkStatus();
  }

  const Frame& frame_;
  std::vector<int> named_;
};

}  // namespace

std::vector<int> TimeColumns::All() const {
  std::vector<int> all;
  for (const std::optional<int>& column :
       {date, stamp, end, counter, part, minute, zone, end_zone, resolution, repeated}) {
    if (column) all.push_back(*column);
  }
  return all;
}

std::optional<int> ParseCount(const Cell& cell) {
  if (ParseNumber(cell)) {
    const std::optional<int> count = ParseWholeNumber(cell);
    return count && *count >= 0 && *count <= kMostPeriodsInDay ? count : std::nullopt;
  }
  const std::optional<WrittenStamp> stamp = ParseStamp(cell.text);
  if (!stamp || stamp->end || stamp->start.date || !stamp->start.clock->hour_only)
    return std::nullopt;
  return stamp->start.clock->seconds / kHourSeconds;
}

absl::StatusOr<TimeColumns> ChooseTimeColumns(const Frame& frame, const ReadOptions& options) {
  std::vector<int> named;
  for (const std::string& name : options.time_columns) {
    STORVAL_ASSIGN_OR_RETURN(named.emplace_back(), FindColumn(frame, name, "--time-column"));
  }
  STORVAL_ASSIGN_OR_RETURN(const TimeColumns chosen, TimeColumnChooser(frame, named).Choose());
  const std::vector<int> used = chosen.All();
  for (const int column : named) {
    if (std::count(used.begin(), used.end(), column) > 0) continue;
    return FieldError(frame.Name(), "--time-column ", Quoted(frame.columns[column].name),
                      " holds no times that can be read, or none that go with the other columns");
  }
  return chosen;
}

}  // namespace storval::prices
