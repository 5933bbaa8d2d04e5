#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <utility>

#include "core/calibration/day_features.h"
#include "core/calibration/day_forecaster.h"
#include "core/calibration/day_table.h"
#include "core/calibration/hourly_ridge.h"

namespace storval {
namespace {

// Further from the last known day, the weekday's profile is the forecast.
constexpr int kMostRegressionDays = 3;
// These bound the time and the memory that many series, or many gaps, can take.
constexpr int kLongestHelpingLag = 2;
constexpr int kMostHelpingSeries = 6;
constexpr int kMostModelsPerSeries = 24;

class RegressionForecaster : public DayForecaster {
 public:
  explicit RegressionForecaster(const MarketHistory& history)
      : history_(history), calendar_(history) {}

  std::vector<double> Forecast(int series, absl::Time now, int first, int stop) override {
    ReadUpTo(now);
    const PriceSeriesView known = history_.Known(series, now);
    tables_[series].Forget();
    std::vector<double> values;
    int day = -1;
    Hourly hours = Hourly::Zero();
    for (int i = first; i < stop; ++i) {
      double value = i < known.size() ? known.prices[i].value_or(NAN) : NAN;
      if (!std::isfinite(value)) {
        const DayCalendar::Place place = calendar_.PlaceOf(i);
        if (std::exchange(day, place.day) != place.day) hours = ForecastDay(series, day);
        value = tables_[series].AtStep(hours, place);
      }
      values.push_back(value);
    }
    return values;
  }

 private:
  struct Model {
    HourlyRidge ridge;
    int days = 0;  // Those before this one are in it.
    int64_t last_use = 0;
  };

  void ReadUpTo(absl::Time now) {
    if (now == now_ && !tables_.empty()) return;
    now_ = now;
    std::vector<PriceSeriesView> known;
    bool gone_back = tables_.empty();
    for (int s = 0; s < std::ssize(history_.series); ++s) {
      // Without the gaps at the end, whose number depends on how far the grid goes.
      const PriceSeriesView due = history_.Known(s, now);
      int size = due.size();
      while (size > 0 && !due.prices[size - 1]) --size;
      known.push_back(due.Slice(0, size));
      gone_back = gone_back || size < sizes_[s];
    }
    if (gone_back) {
      tables_.clear();
      for (const auto& series : history_.series) tables_.emplace_back(calendar_, history_, series);
      models_.assign(known.size(), {});
      sizes_.assign(known.size(), 0);
    }
    for (int s = 0; s < std::ssize(known); ++s) {
      if (std::exchange(sizes_[s], known[s].size()) != known[s].size()) tables_[s].Extend(known[s]);
    }
  }

  Hourly ForecastDay(int series, int day) {
    DayTable& table = tables_[series];
    int from = table.LastPresent(day - 1);
    if (from < 0) from = table.LastPresent(table.closed());
    if (from < 0) return Hourly::Zero();
    // A gap in a closed day is no job for a regression that has learnt from later days.
    if (from + 1 < table.closed() || day <= from || day - from > kMostRegressionDays) {
      const DaySummary& last = table[from];
      return table.Expected(from,
                            last.base + last.scale * last.Usual(calendar_.TypeOf(day).weekday));
    }
    if (day == table.LastPresent(day)) return table.Expected(from, Regress(series, day));
    // Each day follows from the forecast of the one before. Forecasts made apart would jump at
    // midnight, and a storage would trade on the jump.
    while (table.size() <= day) table.Suppose(Regress(series, table.size()));
    return table.Expected(from, table[day].values);
  }

  Hourly Regress(int series, int day) {
    const RegressionInputs inputs = InputsFor(series, day);
    const DaySummary& last = tables_[series][day - 1];
    const Hourly departure = Trained(inputs).Predict(FeaturesOf(calendar_, tables_, inputs, day));
    return last.base + last.scale * departure;
  }

  // The freshest series come first, and among them reserves, which say least about others, last.
  RegressionInputs InputsFor(int series, int day) const {
    RegressionInputs inputs;
    for (int s = 0; s < std::ssize(tables_); ++s) {
      const int last = tables_[s].LastPresent(day);
      if (s != series && last >= 0 && day - last <= kLongestHelpingLag) {
        inputs.push_back({s, day - last});
      }
    }
    std::ranges::stable_sort(inputs, {}, [&](LaggedSeries input) {
      return std::pair(input.lag, tables_[input.series].reserve());
    });
    if (std::ssize(inputs) > kMostHelpingSeries) inputs.resize(kMostHelpingSeries);
    inputs.insert(inputs.begin(), {series, 1});
    return inputs;
  }

  // Learns from each closed day as if it had been forecast from these inputs. All that it reads is
  // closed too, so it does not matter when a day is learnt.
  const HourlyRidge& Trained(const RegressionInputs& inputs) {
    const int series = inputs[0].series;
    std::map<RegressionInputs, Model>& models = models_[series];
    if (std::ssize(models) >= kMostModelsPerSeries && !models.contains(inputs)) {
      models.erase(std::ranges::min_element(models, {}, [](auto& m) { return m.second.last_use; }));
    }
    Model& model = models[inputs];
    model.last_use = ++uses_;
    const DayTable& table = tables_[series];
    for (int& day = model.days; day < table.closed(); ++day) {
      if (day == 0 || !table[day].present) continue;
      const DaySummary& last = table[day - 1];
      if (!last.present || last.age < 3) continue;  // Too early for a scale.
      model.ridge.Add(FeaturesOf(calendar_, tables_, inputs, day), DayDeparture(table, day, last));
    }
    return model.ridge;
  }

  const MarketHistory& history_;
  const DayCalendar calendar_;
  absl::Time now_;
  // One of each for each series.
  std::vector<int> sizes_;  // Up to the last known value.
  std::vector<DayTable> tables_;
  std::vector<std::map<RegressionInputs, Model>> models_;
  int64_t uses_ = 0;
};

}  // namespace

std::unique_ptr<DayForecaster> NewRegressionForecaster(const MarketHistory& history) {
  return std::make_unique<RegressionForecaster>(history);
}

}  // namespace storval
