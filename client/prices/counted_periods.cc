#include <algorithm>
#include <map>

#include "client/prices/cell_text.h"
#include "client/prices/column_names.h"
#include "client/prices/wall_times.h"

namespace storval::prices {
namespace {

// The step of a whole day of 23, 24 or 25 hours that has this many periods.
std::optional<int> StepOfWholeDay(int periods) {
  for (const int per_hour : {1, 2, 4, 6, 12}) {
    if (periods >= 23 * per_hour && periods <= 25 * per_hour) return kHourSeconds / per_hour;
  }
  return std::nullopt;
}

// Markets move to shorter periods and never back, so a day that seems to is only cut short.
std::optional<std::map<absl::CivilDay, int>> StepByDay(const WallTimes& times, int first_count,
                                                       std::optional<int> fallback) {
  std::map<absl::CivilDay, int> days;
  for (const WallTime& time : times.rows) {
    days[time.day] = std::max(days[time.day], time.seconds + 1 - first_count);
  }
  std::optional<int> step;
  for (const auto& [day, periods] : days) step = step ? step : StepOfWholeDay(periods);
  if (!step && !fallback) return std::nullopt;
  int current = step.value_or(fallback.value_or(0));
  for (auto& [day, entry] : days)
    entry = current = std::min(current, StepOfWholeDay(entry).value_or(current));
  return days;
}

int CountAt(const WallTime& time, std::optional<int> column) {
  return column ? ParseCount(time.row->cells[*column]).value_or(0) : 0;
}

}  // namespace

absl::Status PlaceCountedPeriods(const Frame& frame, const TimeColumns& columns,
                                 const ReadOptions& options, WallTimes& times) {
  const Column& column = frame.columns[columns.main()];
  const auto [lowest, highest] = std::minmax_element(
      times.rows.begin(), times.rows.end(),
      [](const WallTime& a, const WallTime& b) { return a.seconds < b.seconds; });
  const int low = lowest->seconds;
  const int high = highest->seconds;
  const bool hours = Means(column, Meaning::kHour) && high <= 25;
  // Hour 1 starts at midnight if it is the first, and ends then + 1 h; hour 0 starts then.
  bool from_one = low > 0;
  if (options.stamps && high <= 25 && (hours || low == 0)) {
    from_one = options.stamps == StampEdge::kEnd;
  } else if (MeansEnd(column) || (hours && Means(column, Meaning::kStart) && high < 24)) {
    from_one = MeansEnd(column);
  } else if (hours && low > 0 && high < 24 && (low > 1 || high < 23)) {
    return FieldError(frame.Name(), Quoted(column.name), " runs from ", low, " to ", high,
                      ", so hour 1 may start or end at 01:00; give --stamps start or --stamps end");
  }
  const auto steps =
      StepByDay(times, from_one ? 1 : 0, hours ? std::optional(kHourSeconds) : std::nullopt);
  if (!steps) {
    return FieldError(frame.Name(), Quoted(column.name), " runs to ", high,
                      ", which fills no day, so the length of its periods is unknown");
  }
  int parts = 1;
  for (const WallTime& time : times.rows) parts = std::max(parts, CountAt(time, columns.part));
  if (kHourSeconds % parts != 0)
    return FieldError(frame.Name(), "an hour cannot have ", parts, " intervals");
  for (WallTime& time : times.rows) {
    const int step = steps->at(time.day);
    const int start = (time.seconds - from_one) * step;
    if (columns.minute) {
      time.seconds = start + 60 * CountAt(time, columns.minute);
      continue;
    }
    time.length = step / parts;
    time.seconds = start + (std::max(CountAt(time, columns.part), 1) - 1 + from_one) * *time.length;
  }
  times.edge = from_one && !columns.minute ? StampEdge::kEnd : StampEdge::kStart;
  times.counted = true;
  return absl::OkStatus();
}

}  // namespace storval::prices
