#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "core/base/run_context.h"
#include "core/calibration/day_forecaster.h"
#include "core/calibration/day_model.h"

namespace storval {

// What is expected of every market at a time, from what is known then. Each answer depends on its
// arguments alone, and is quickest where the times rise. Not thread-safe; the history must outlive
// it.
class Outlook {
 public:
  // What is known `since` tells which series the spot price follows.
  static Outlook OfModel(const MarketHistory& history, absl::Time since);
  static Outlook OfRuleOfThumb(const MarketHistory& history);

  // For the intervals from `first` up to `stop`, of which none has ended before `now`.
  std::vector<double> Expected(int series, absl::Time now, int first, int stop);
  // The same for a spot price that has_spread(). Days that are not published yet are rough.
  RealTime RealTimeMarket(absl::Time now, int first, int stop);

  // The days from `first` on, with the prices before the interval `stop` and the forecasts made at
  // each gate. With auctions it holds those, and the spot price; otherwise that and its spread.
  absl::StatusOr<DayModel> PastDays(absl::CivilDay first, int stop, const RunContext& context);
  SpreadModel Spread(absl::Time now);

  bool has_spread() const { return fitter_ != nullptr; }
  std::optional<int> day_ahead_series() const { return day_ahead_; }

 private:
  Outlook(const MarketHistory& history, std::unique_ptr<DayForecaster> forecaster)
      : history_(history), forecaster_(std::move(forecaster)) {}

  PriceSeriesView KnownDayAhead(absl::Time now);
  std::vector<double> ExpectedDayAhead(DayForecaster& forecaster, absl::Time now, int first,
                                       int stop);
  RealTime MarketBy(DayForecaster& forecaster, absl::Time now, int first, int stop);
  absl::Time ForecastTime(int series, int first) const;

  const MarketHistory& history_;
  std::unique_ptr<DayForecaster> forecaster_;
  int spot_ = -1;
  std::unique_ptr<SpreadFitter> fitter_;
  std::optional<int> day_ahead_;
  // Without such a series: the spot price's forecasts, each made as its day began.
  std::vector<std::optional<double>> midnight_forecasts_;
};

// The expected prices on that market's chain.
std::vector<double> ExpectedPricesOf(const RealTime& market);

}  // namespace storval
