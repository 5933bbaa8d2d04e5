#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/time/time.h"
#include "core/base/status.h"

namespace storval {

inline constexpr absl::Duration kShortestPriceStep = absl::Minutes(1);
inline constexpr absl::Duration kLongestPriceStep = absl::Hours(24);
// Gaps included. Over forty years of five-minute prices.
inline constexpr int kMostPriceIntervals = 5'000'000;

// A stretch of a PriceSeries, which must outlive it.
struct PriceSeriesView {
  absl::Time start;
  absl::Duration step;
  std::span<const std::optional<double>> prices;

  int size() const { return prices.size(); }
  absl::Time StartOf(int index) const { return start + index * step; }
  absl::Time end() const { return StartOf(size()); }
  // The intervals from `first` up to, and without, `stop`.
  PriceSeriesView Slice(int first, int stop) const {
    return {StartOf(first), step, prices.subspan(first, stop - first)};
  }
  // The first interval that starts at or after `time`; size() if there is none.
  int IndexFrom(absl::Time time) const;
  int CountPriced() const;
};

// Observed prices of consecutive intervals. An interval without one is a gap.
struct PriceSeries {
  absl::Time start;
  absl::Duration step = absl::Hours(1);
  std::vector<std::optional<double>> prices;

  PriceSeriesView view() const { return {start, step, prices}; }
};

// A stretch of intervals that all have a price, or all have none.
struct PriceRun {
  int first = 0;
  int count = 0;
  bool priced = false;
};
std::vector<PriceRun> SplitAtGaps(const PriceSeriesView& series);

// Whole seconds, from kShortestPriceStep to kLongestPriceStep. The error starts with `field`.
absl::Status ValidatePriceStep(absl::string_view field, absl::Duration step);

}  // namespace storval
