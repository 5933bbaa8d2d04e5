#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "core/calibration/day_forecaster.h"
#include "core/calibration/day_table.h"
#include "core/calibration/hourly_ridge.h"

namespace storval {
namespace {

// Further from the last known day, the weekday's profile is the forecast.
constexpr int kLongestRegressionLag = 3;
// These bound the time and the memory that many series, or many gaps, can take.
constexpr int kMostHelpingSeries = 6;
constexpr int kMostModelsPerSeries = 24;
// In scales. No one day may outweigh the rest.
constexpr double kLargestFeature = 8;
constexpr double kSpikeShare = 1;

// A series, and how many days before the day to be forecast it was last known.
struct LaggedSeries {
  int series = 0;
  int lag = 0;
  auto operator<=>(const LaggedSeries&) const = default;
};
// What a regression reads. The series that it forecasts comes first.
using RegressionInputs = std::vector<LaggedSeries>;

Hourly InScales(const Hourly& difference, const DaySummary& day) {
  if (day.scale == 0) return Hourly::Zero();
  return (difference / day.scale).min(kLargestFeature).max(-kLargestFeature);
}

// The values `by` hours later, or the nearest within the day.
Hourly ShiftedHours(const Hourly& values, int by) {
  Hourly shifted;
  for (int h = 0; h < kDayHours; ++h) shifted[h] = values[std::clamp(h + by, 0, kDayHours - 1)];
  return shifted;
}

// How far a day was from the base as of `last`. Zero where it is missing.
Hourly DayDeparture(const DayTable& table, int day, const DaySummary& last) {
  if (day < 0 || !table[day].present) return Hourly::Zero();
  return InScales(table[day].values - last.base, last);
}

class RegressionForecaster : public DayForecaster {
 public:
  explicit RegressionForecaster(const MarketHistory& history)
      : history_(history), calendar_(history) {}

  std::vector<double> Forecast(int series, absl::Time now, int first, int stop) override {
    ReadUpTo(now);
    const PriceSeriesView known = history_.Known(series, now);
    const DayTable& table = tables_[series];
    const int last = table.LastPresent(table.closed());
    const bool may_be_negative = history_.series[series].kind != MarketHistory::Kind::kReserve ||
                                 last < 0 || table[last].negative;
    std::vector<double> values;
    int day = -1;
    Hourly hours = Hourly::Zero();
    for (int i = first; i < stop; ++i) {
      double value = i < known.size() ? known.prices[i].value_or(NAN) : NAN;
      if (!std::isfinite(value)) {
        const DayCalendar::Place place = calendar_.PlaceOf(i);
        if (std::exchange(day, place.day) != place.day) hours = ForecastDay(series, day);
        value = hours.segment(place.first_hour, place.hours).mean() + table.WithinHour(place.step);
        if (!may_be_negative) value = std::max(value, 0.0);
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
      tables_ = std::vector<DayTable>(known.size(), DayTable(calendar_));
      models_.assign(known.size(), {});
      sizes_.assign(known.size(), 0);
    }
    for (int s = 0; s < std::ssize(known); ++s) {
      if (std::exchange(sizes_[s], known[s].size()) != known[s].size()) tables_[s].Extend(known[s]);
    }
  }

  Hourly ForecastDay(int series, int day) {
    const DayTable& table = tables_[series];
    int from = table.LastPresent(day - 1);
    if (from < 0) from = table.LastPresent(table.closed());
    if (from < 0) return Hourly::Zero();
    const DaySummary& last = table[from];
    Hourly departure;
    // A gap in a closed day is no job for a regression that has since learnt from later days.
    if (day >= table.closed() && from < day && day - from <= kLongestRegressionLag) {
      const RegressionInputs inputs = InputsFor({series, day - from}, day);
      departure = Trained(inputs).Predict(FeaturesOf(inputs, day));
    } else {
      const int weekday = calendar_.TypeOf(day).weekday;
      const double count = last.weekday_count[weekday];
      departure = last.by_weekday[weekday] * count / (count + 2);
    }
    return last.base + last.scale * (departure + kSpikeShare * last.spikes);
  }

  // The other series that are about as fresh as the one to be forecast, or fresher.
  RegressionInputs InputsFor(LaggedSeries own, int day) const {
    RegressionInputs inputs;
    for (int s = 0; s < std::ssize(tables_); ++s) {
      const int last = tables_[s].LastPresent(day);
      if (s != own.series && last >= 0 && day - last <= own.lag + 1) {
        inputs.push_back({s, day - last});
      }
    }
    std::ranges::stable_sort(inputs, {}, [&](LaggedSeries input) {
      return std::pair(input.lag,
                       history_.series[input.series].kind == MarketHistory::Kind::kReserve);
    });
    if (std::ssize(inputs) > kMostHelpingSeries) inputs.resize(kMostHelpingSeries);
    inputs.insert(inputs.begin(), own);
    return inputs;
  }

  // Learns from each closed day as if it had been forecast from these inputs. All that it reads is
  // closed too, so it does not matter when a day is learnt.
  const HourlyRidge& Trained(const RegressionInputs& inputs) {
    const auto [series, lag] = inputs[0];
    std::map<RegressionInputs, Model>& models = models_[series];
    if (std::ssize(models) >= kMostModelsPerSeries && !models.contains(inputs)) {
      models.erase(std::ranges::min_element(models, {}, [](auto& m) { return m.second.last_use; }));
    }
    Model& model = models[inputs];
    model.last_use = ++uses_;
    const DayTable& table = tables_[series];
    for (int& day = model.days; day < table.closed(); ++day) {
      if (day <= lag || !table[day].present) continue;
      const DaySummary& last = table[day - lag];
      if (!last.present || last.age < 3) continue;
      model.ridge.Add(FeaturesOf(inputs, day), DayDeparture(table, day, last));
    }
    return model.ridge;
  }

  DayFeatures FeaturesOf(const RegressionInputs& inputs, int day) const {
    DayFeatures features;
    const int from = day - inputs[0].lag;
    const DayTable& table = tables_[inputs[0].series];
    const DaySummary& last = table[from];
    const DayCalendar::Type type = calendar_.TypeOf(day);
    const DayCalendar::Type last_type = calendar_.TypeOf(from);
    const Hourly latest = DayDeparture(table, from, last);
    const Hourly shape = InScales(last.base - last.base.mean(), last);
    const Hourly fast = InScales(last.fast - last.base, last);
    const Hourly slow = InScales(last.slow - last.base, last);
    // How the shape moved at this season a year ago.
    Hourly season = Hourly::Zero();
    if (const int then = from - 364; then >= 0 && table[then].age > 7) {
      for (int d = -7; d < 21; ++d) season += DayDeparture(table, then + d, table[then]) / 28;
    }
    features.hourly = {
        latest,
        (ShiftedHours(latest, 1) + ShiftedHours(latest, -1)) / 2,
        DayDeparture(table, from - 1, last),
        DayDeparture(table, day - kWeekdays, last),
        fast,
        slow,
        last.by_weekday[type.weekday],
        last.by_weekday[last_type.weekday],
        last.by_work[type.works()],
        type.works() == last_type.works() ? latest : Hourly::Zero(),
        shape / 2,
        shape - (ShiftedHours(shape, 1) + ShiftedHours(shape, -1)) / 2,
        shape * latest.mean() / 2,
        shape * latest[kDayHours - 1] / 2,
        season,
        (type.rest < 1 ? type.rest : 0) * last.by_weekday[kWeekdays - 1] * 2,
    };
    features.daily = {1,
                      latest.mean(),
                      latest[kDayHours - 1],
                      latest[kDayHours - 1] - latest[kDayHours - 4],
                      latest.segment<4>(17).mean(),
                      latest.segment<4>(11).mean(),
                      fast.mean(),
                      slow.mean(),
                      type.weekday == 0 ? 1.0 : 0.0,
                      type.weekday == 4 ? 1.0 : 0.0,
                      type.weekday == 5 ? 1.0 : 0.0,
                      type.rest,
                      last_type.rest};
    for (const auto [series, lag] : std::span(inputs).subspan(1)) {
      const DayTable& other = tables_[series];
      const int beside = std::max(std::min(from, day - lag), 0);
      const DaySummary& then = other[beside];
      const Hourly before = DayDeparture(other, beside, then);
      features.hourly.push_back(before);
      if (lag >= inputs[0].lag) continue;
      const Hourly news = DayDeparture(other, day - lag, then);
      features.hourly.insert(
          features.hourly.end(),
          {news, then.by_weekday[type.weekday], InScales(then.fast - then.base, then),
           news * shape / 2, news * news.mean() / 2,
           news - (ShiftedHours(news, 2) + ShiftedHours(news, -2)) / 2});
      features.daily.insert(features.daily.end(), {news.mean(), before.mean()});
    }
    return features;
  }

  const MarketHistory& history_;
  const DayCalendar calendar_;
  absl::Time now_;
  // One of each for each series.
  std::vector<int> sizes_;
  std::vector<DayTable> tables_;
  std::vector<std::map<RegressionInputs, Model>> models_;
  int64_t uses_ = 0;
};

}  // namespace

std::unique_ptr<DayForecaster> NewRegressionForecaster(const MarketHistory& history) {
  return std::make_unique<RegressionForecaster>(history);
}

}  // namespace storval
