#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/calibration/calibrator.h"
#include "core/calibration/market_history.h"
#include "core/storage/site.h"

namespace storval {

// Of all its series, gaps included.
inline constexpr int64_t kMostHistoryValues = 2 * int64_t{kMostPriceIntervals};

// The API's PriceHistory.Series.
struct NamedSeries {
  std::string name;
  PriceSeries values;
  bool driver = false;
  std::optional<absl::Duration> published_at;
};

// Puts the series on one grid: the auctions' in their order, the spot price, and then the drivers.
// The spot price has the history's step even where it is empty. Errors start with "history".
absl::StatusOr<MarketHistory> AlignHistory(const PriceSeries& spot,
                                           std::span<const NamedSeries> given,
                                           const MarketTerms& market, absl::TimeZone zone);

// Lengthens or cuts the grid to end `periods` after the interval `first`, and says when each value
// is known. The auctions' terms must be valid, and their block_periods count from `first`.
void ScheduleHistory(std::span<const NamedSeries> given, const MarketTerms& market, int first,
                     int periods, MarketHistory& history);

// The interval after the last, before `stop`, in which every market has a price.
int EndOfPrices(const MarketHistory& history, int stop);

// The series whose price a backtest shows: the spot price, or else the first energy auction's, or
// else the first.
int LeadingSeries(const MarketHistory& history);

// The method that `asked` stands for. Errors start with "calibration".
absl::StatusOr<CalibrationMethod> ChooseMethod(const CalibrationSettings& asked,
                                               const MarketHistory& history);

// Of the values that there are; 0 without any.
double MeanSize(std::span<const std::optional<double>> values);

// For messages: "the spot price", or the series by its name.
std::string Describe(const MarketHistory::Series& series);
std::string LocalTime(absl::Time time, absl::TimeZone zone);

}  // namespace storval
