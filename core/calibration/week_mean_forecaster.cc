#include "core/calibration/calendar.h"
#include "core/calibration/day_forecaster.h"
#include "core/calibration/methods.h"

namespace storval {
namespace {

class WeekMeanForecaster : public DayForecaster {
 public:
  explicit WeekMeanForecaster(const MarketHistory& history) : history_(history) {}

  std::vector<double> Forecast(int series, absl::Time now, int first, int stop) override {
    const PriceSeriesView known = history_.Known(series, now);
    const auto step_of_day = [&](int index) {
      return SlotOf(history_.StartOf(index), history_.step, history_.time_zone).step_of_day;
    };
    int end = known.size();
    while (end > 0 && !known.prices[end - 1]) --end;
    std::vector<WeightedMean> mean_day(StepsPerDay(history_.step));
    WeightedMean overall;
    for (int i = std::max<int>(end - kWeekdays * mean_day.size(), 0); i < end; ++i) {
      if (!known.prices[i]) continue;
      mean_day[step_of_day(i)].Add(*known.prices[i]);
      overall.Add(*known.prices[i]);
    }
    std::vector<double> prices;
    for (int i = first; i < stop; ++i) {
      const double mean = mean_day[step_of_day(i)].mean().value_or(overall.mean().value_or(0));
      prices.push_back(i < end ? known.prices[i].value_or(mean) : mean);
    }
    return prices;
  }

 private:
  const MarketHistory& history_;
};

}  // namespace

std::unique_ptr<DayForecaster> NewWeekMeanForecaster(const MarketHistory& history) {
  return std::make_unique<WeekMeanForecaster>(history);
}

}  // namespace storval
