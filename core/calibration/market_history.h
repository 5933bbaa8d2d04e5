#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/market/horizon.h"
#include "core/market/price_series.h"

namespace storval {

// What is known at a time less this was known before it.
inline constexpr absl::Duration kInstant = absl::Nanoseconds(1);

// Named series on one grid, each with the times at which its values become known. The grid may go
// on past the data, to the end of what is to be forecast. Whoever must not look ahead reads it
// through Known() alone.
struct MarketHistory {
  enum class Kind { kSpot, kEnergy, kReserve, kDriver };
  struct Series {
    std::string name;
    Kind kind = Kind::kSpot;
    // One for each interval of the grid.
    std::vector<std::optional<double>> values;
    std::vector<absl::Time> known_at;  // Never falling. A gap has one too.
    absl::Duration results_delay;      // Of an auction.
  };

  absl::Time start;
  absl::Duration step = absl::Hours(1);  // It divides a day.
  absl::TimeZone time_zone;
  absl::Duration day_start;  // When the auctions' day starts, after midnight.
  std::vector<Series> series;

  int size() const { return series[0].values.size(); }
  absl::Time StartOf(int index) const { return start + index * step; }
  // The last start of an interval before `time`.
  absl::Time StartBefore(absl::Time time) const {
    return start + absl::Ceil(time - start, step) - step;
  }
  // The markets come before the drivers.
  int MarketCount() const { return Find(Kind::kDriver).value_or(series.size()); }
  // The first series of a kind.
  std::optional<int> Find(Kind kind) const {
    const auto found = std::ranges::find(series, kind, &Series::kind);
    return found == series.end() ? std::nullopt : std::optional<int>(found - series.begin());
  }
  absl::CivilDay DayOf(int index) const { return DayAt(StartOf(index), time_zone, day_start); }
  // The first interval of a day, within 0 and size().
  int FirstOf(absl::CivilDay day) const {
    return All(0).IndexFrom(StartOfDay(day, time_zone, day_start));
  }
  PriceSeriesView All(int index) const { return {start, step, series[index].values}; }
  // A series as far as it is due by `now`. Values that are late are gaps.
  PriceSeriesView Known(int index, absl::Time now) const {
    const std::vector<absl::Time>& times = series[index].known_at;
    return All(index).Slice(0, std::ranges::upper_bound(times, now) - times.begin());
  }
};

}  // namespace storval
