#include "core/calibration/day_forecaster.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <random>

#include "core/calibration/holidays.h"
#include "tests/calibration/histories.h"

namespace storval {
namespace {

using histories::InBerlin;
using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::Pointwise;
using SeriesKind = MarketHistory::Kind;

// A history in Berlin, to which series are added.
class MadeHistory : public MarketHistory {
 public:
  MadeHistory(absl::Time from, int days, absl::Duration interval = absl::Hours(1),
              absl::Duration start_of_day = absl::ZeroDuration())
      : MarketHistory{from, interval, histories::Berlin(), start_of_day, {}},
        intervals_(absl::Hours(24) * days / interval) {}

  // A day is published at `hour` of the day before, and a spot price when its interval starts.
  void Add(SeriesKind kind, int hour, absl::FunctionRef<double(int)> value) {
    Series added{.kind = kind};
    for (int i = 0; i < intervals_; ++i) {
      added.values.emplace_back(value(i));
      added.known_at.push_back(kind == SeriesKind::kSpot ? StartOf(i) : At(DayOf(i) - 1, hour));
    }
    series.push_back(std::move(added));
  }
  absl::Time At(absl::CivilDay day, int hour) const {
    return StartOfDay(day, time_zone, day_start) + absl::Hours(hour);
  }
  // A price that goes by the clock alone.
  double Wave(int index) const {
    const absl::CivilMinute time = absl::ToCivilMinute(StartOf(index), time_zone);
    return 50 + 20 * std::sin(time.hour() * std::numbers::pi / 6) + time.minute() / 10.0;
  }
  std::vector<double> ForecastOf(int index, absl::CivilDay day) const {
    return NewRegressionForecaster(*this)->Forecast(index, At(day - 1, 11), FirstOf(day),
                                                    FirstOf(day + 1));
  }
  std::vector<double> Actual(int index, absl::CivilDay day) const {
    std::vector<double> values;
    for (int i = FirstOf(day); i < FirstOf(day + 1); ++i) {
      values.push_back(series[index].values[i].value_or(NAN));
    }
    return values;
  }
  // The mean absolute error of each morning's forecast of the next day, over the last three weeks.
  double ErrorOf(DayForecaster& forecaster, int index) const {
    double sum = 0;
    const absl::CivilDay end = DayOf(size() - 1);
    for (absl::CivilDay day = end - 21; day < end; ++day) {
      const std::vector<double> actual = Actual(index, day);
      const std::vector<double> forecast =
          forecaster.Forecast(index, At(day - 1, 11), FirstOf(day), FirstOf(day + 1));
      for (size_t i = 0; i < actual.size(); ++i) sum += std::abs(forecast[i] - actual[i]);
    }
    return sum / (FirstOf(end) - FirstOf(end - 21));
  }

 private:
  int intervals_;
};

constexpr int kMadeDriver = 0;
constexpr int kMadeEnergy = 1;
constexpr int kMadeReserve = 2;

// Wind, an energy price that falls with it, a reserve price that follows that, and a spot price.
MadeHistory WindyMarkets(int days) {
  MadeHistory history(InBerlin(2024, 3, 1), days);
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  const auto of = [&](int series, int i) { return history.series[series].values[i].value_or(0); };
  double wind = 0;
  history.Add(SeriesKind::kDriver, 10,
              [&](int) { return 2e4 + 1e3 * (wind = 0.9 * wind + normal(random)); });
  history.Add(SeriesKind::kEnergy, 13, [&](int i) {
    return history.Wave(i) + 100 - of(kMadeDriver, i) / 200 + normal(random);
  });
  history.Add(SeriesKind::kReserve, 9, [&](int i) { return std::exp(of(kMadeEnergy, i) / 30); });
  history.Add(SeriesKind::kSpot, 0, [&](int i) { return of(kMadeEnergy, i) + 5 * normal(random); });
  return history;
}

void PunchGaps(MarketHistory& history) {
  std::mt19937 random(2);
  for (MarketHistory::Series& series : history.series) {
    for (int gap = 0; gap < 12; ++gap) {
      const int length = 1 + random() % 60;
      std::fill_n(series.values.begin() + random() % (history.size() - length), length,
                  std::nullopt);
    }
  }
}

TEST(HolidaysTest, FindsEaster) {
  for (const absl::CivilDay day :
       {absl::CivilDay(1981, 4, 19), absl::CivilDay(2008, 3, 23), absl::CivilDay(2024, 3, 31),
        absl::CivilDay(2038, 4, 25), absl::CivilDay(2049, 4, 18)}) {
    EXPECT_EQ(EasterSunday(day.year()), day);
  }
}

TEST(HolidaysTest, GoByTheCountry) {
  EXPECT_EQ(HolidayShare("Europe/Berlin", absl::CivilDay(2024, 10, 3)), 1);
  EXPECT_EQ(HolidayShare("Europe/Berlin", absl::CivilDay(2024, 10, 4)), 0.5);  // A bridge day.
  EXPECT_EQ(HolidayShare("Europe/Paris", absl::CivilDay(2024, 10, 3)), 0);
  EXPECT_EQ(HolidayShare("Europe/London", absl::CivilDay(2024, 8, 26)), 1);
  EXPECT_EQ(HolidayShare("America/Chicago", absl::CivilDay(2024, 11, 28)), 1);
  EXPECT_EQ(HolidayShare("America/Chicago", absl::CivilDay(2024, 4, 1)), 0);
  EXPECT_EQ(HolidayShare("UTC", absl::CivilDay(2024, 4, 1)), 1);
}

TEST(RegressionForecasterTest, LearnsWhatADriverDoes) {
  const MadeHistory history = WindyMarkets(120);
  EXPECT_LT(history.ErrorOf(*NewRegressionForecaster(history), kMadeEnergy),
            0.3 * history.ErrorOf(*NewWeekMeanForecaster(history), kMadeEnergy));
}

TEST(RegressionForecasterTest, DoesWithoutADriverThatStops) {
  MadeHistory history = WindyMarkets(120);
  history.series.resize(2);
  auto& wind = history.series[kMadeDriver].values;
  std::fill(wind.end() - 24 * 15, wind.end(), std::nullopt);
  EXPECT_LT(history.ErrorOf(*NewRegressionForecaster(history), kMadeEnergy),
            history.ErrorOf(*NewWeekMeanForecaster(history), kMadeEnergy));
}

TEST(RegressionForecasterTest, TakesAHolidayForASunday) {
  MadeHistory history(InBerlin(2024, 6, 1), 150);
  history.Add(SeriesKind::kEnergy, 13, [&](int i) {
    const absl::CivilDay day = history.DayOf(i);
    const bool rest =
        absl::GetWeekday(day) == absl::Weekday::sunday || day == absl::CivilDay(2024, 10, 3);
    return history.Wave(i) - (rest ? 20 : 0);
  });
  for (const absl::CivilDay day : {absl::CivilDay(2024, 10, 2), absl::CivilDay(2024, 10, 3)}) {
    EXPECT_THAT(history.ForecastOf(0, day), Pointwise(DoubleNear(3), history.Actual(0, day)));
  }
  // Weeks ahead, too.
  const absl::CivilDay sunday(2024, 10, 20);
  EXPECT_THAT(NewRegressionForecaster(history)->Forecast(
                  0, InBerlin(2024, 10, 1), history.FirstOf(sunday), history.FirstOf(sunday + 1)),
              Pointwise(DoubleNear(5), history.Actual(0, sunday)));
}

TEST(RegressionForecasterTest, ExpectsTheMeanOfASpikyReserve) {
  MadeHistory history(InBerlin(2024, 1, 1), 200);
  std::mt19937 random(3);
  history.Add(SeriesKind::kReserve, 13, [&](int) { return random() % 10 == 0 ? 42 : 2; });
  double mean = 0;
  for (const double price : history.ForecastOf(0, absl::CivilDay(2024, 7, 10))) mean += price / 24;
  EXPECT_NEAR(mean, 6, 1.5);
}

TEST(RegressionForecasterTest, RepeatsDaysThatRepeatAcrossClockChanges) {
  for (const absl::CivilDay day : {absl::CivilDay(2024, 3, 31), absl::CivilDay(2024, 10, 27)}) {
    for (const int minutes : {5, 15, 60}) {
      for (const int day_start : {0, 23}) {
        const absl::Duration offset = absl::Hours(day_start);
        MadeHistory history(StartOfDay(day - 12, histories::Berlin(), offset), 16,
                            absl::Minutes(minutes), offset);
        history.Add(SeriesKind::kEnergy, 13, [&](int i) { return history.Wave(i); });
        history.Add(SeriesKind::kReserve, 13, [&](int i) { return history.Wave(i); });
        for (const absl::CivilDay target : {day - 10, day - 1, day, day + 1}) {
          for (const int s : {0, 1}) {
            EXPECT_THAT(history.ForecastOf(s, target),
                        Pointwise(DoubleNear(1e-6), history.Actual(s, target)));
          }
        }
      }
    }
  }
}

TEST(RegressionForecasterTest, TakesStepsLongerThanAnHour) {
  for (const int minutes : {90, 240, 1440}) {
    MadeHistory history(InBerlin(2024, 1, 1), 20, absl::Minutes(minutes));
    history.Add(SeriesKind::kEnergy, 13, [&](int i) { return history.Wave(i); });
    const absl::CivilDay day(2024, 1, 18);
    EXPECT_THAT(history.ForecastOf(0, day), Pointwise(DoubleNear(1e-6), history.Actual(0, day)));
  }
}

// Also where the grid ends sooner, and whatever was asked before.
TEST(RegressionForecasterTest, DependsOnlyOnWhatIsKnown) {
  MadeHistory history = WindyMarkets(45);
  PunchGaps(history);
  const auto walker = NewRegressionForecaster(history);
  std::vector<int> hours;
  for (int hour = 0; hour < 40 * 24; hour += 17) hours.push_back(hour);
  hours.insert(hours.end(), {500, 499, 900});
  for (const int hour : hours) {
    const absl::Time now = history.StartOf(hour);
    const int stop = hour + 70;
    MarketHistory blind = history;
    for (int s = 0; s < std::ssize(blind.series); ++s) {
      MarketHistory::Series& series = blind.series[s];
      std::fill(series.values.begin() + history.Known(s, now).size(), series.values.end(), 1e6);
      series.values.resize(stop);
      series.known_at.resize(stop);
    }
    const auto fresh = NewRegressionForecaster(blind);
    for (int s = 0; s < std::ssize(history.series); ++s) {
      const std::vector<double> forecast = walker->Forecast(s, now, 0, stop);
      ASSERT_EQ(forecast, fresh->Forecast(s, now, 0, stop)) << "hour " << hour << ", series " << s;
      ASSERT_EQ(forecast.back(), walker->Forecast(s, now, stop - 1, stop)[0]);
    }
  }
}

TEST(RegressionForecasterTest, GivesKnownValuesAsTheyAreAndFillsGaps) {
  MadeHistory history = WindyMarkets(45);
  PunchGaps(history);
  const absl::Time now = InBerlin(2024, 4, 5, 11);
  const auto forecaster = NewRegressionForecaster(history);
  for (int s = kMadeEnergy; s < std::ssize(history.series); ++s) {
    const std::vector<double> forecast = forecaster->Forecast(s, now, 0, history.size());
    EXPECT_THAT(forecast, Each(DoubleNear(50, s == kMadeReserve ? 50 : 100)));
    const PriceSeriesView known = history.Known(s, now);
    for (int i = 0; i < known.size(); ++i) {
      ASSERT_EQ(forecast[i], known.prices[i].value_or(forecast[i]));
    }
  }
}

TEST(RegressionForecasterTest, StaysFiniteOnOddSeries) {
  for (const SeriesKind kind : {SeriesKind::kEnergy, SeriesKind::kReserve}) {
    MadeHistory history(InBerlin(2024, 1, 1), 40);
    history.Add(kind, 13, [](int) { return 0; });
    history.Add(kind, 13, [](int) { return -7; });
    history.Add(kind, 13, [](int i) { return i % 101 == 0 ? 1e308 : -1e300 * (i % 7); });
    history.Add(kind, 13, [](int i) { return i < 500 ? 1e-300 * (i % 5) : 1e9; });
    const absl::CivilDay day(2024, 2, 5);
    EXPECT_THAT(history.ForecastOf(0, day), Each(0));
    EXPECT_THAT(history.ForecastOf(1, day), Each(DoubleNear(-7, 1e-6)));
    for (const int s : {2, 3}) {
      for (const double value : history.ForecastOf(s, day)) EXPECT_TRUE(std::isfinite(value));
    }
    EXPECT_THAT(history.ForecastOf(1, absl::CivilDay(2024, 1, 1)), Each(0));  // Nothing is known.
  }
}

TEST(RegressionForecasterTest, FollowsASeriesThatStartsToMove) {
  MadeHistory history(InBerlin(2024, 1, 1), 60);
  history.Add(SeriesKind::kEnergy, 13, [&](int i) { return i < 24 * 30 ? 0 : history.Wave(i); });
  const absl::CivilDay day(2024, 2, 22);
  EXPECT_THAT(history.ForecastOf(0, day), Pointwise(DoubleNear(8), history.Actual(0, day)));
}

}  // namespace
}  // namespace storval
