#include "core/calibration/day_features.h"

#include <algorithm>
#include <cmath>

namespace storval {
namespace {

// In scales. No one day may outweigh the rest.
constexpr double kLargestFeature = 8;
// The time to solve grows with the cube of the number of features.
constexpr int kMostDetailedInputs = 3;

Hourly InScales(const Hourly& difference, const DaySummary& day) {
  if (day.scale == 0) return Hourly::Zero();
  return (difference / day.scale).min(kLargestFeature).max(-kLargestFeature);
}

Hourly ShapeInScales(const Hourly& values, const DaySummary& day) {
  return InScales(values - values.mean(), day);
}

double MiddayMean(const Hourly& values) { return values.segment<4>(11).mean(); }
double EveningMean(const Hourly& values) { return values.segment<4>(17).mean(); }

double DayLikeness(DayCalendar::Type a, DayCalendar::Type b) {
  if (a.works() != b.works()) return 0.1;
  return a.weekday == b.weekday ? 1.5 : 1;
}

// The mean departure of recent days of this kind that followed an evening like the last.
Hourly AfterLikeEvenings(const DayCalendar& calendar, const DayTable& table, int day) {
  constexpr int kDays = 60;
  constexpr double kFade = 0.966;  // A half-life of 20 days.
  const DaySummary& last = table[day - 1];
  Hourly sum = Hourly::Zero();
  double weights = 0;
  double recency = 1;
  for (int d = day - 1; d > 0 && d > day - 1 - kDays; --d, recency *= kFade) {
    if (!table[d].present || !table[d - 1].present) continue;
    const double distance =
        1 + InScales(table[d - 1].values - last.values, last).tail<8>().square().mean();
    const double weight =
        recency * DayLikeness(calendar.TypeOf(d), calendar.TypeOf(day)) / (distance * distance);
    sum += weight * DayDeparture(table, d, last);
    weights += weight;
  }
  return weights > 0 ? Hourly(sum / weights) : sum;
}

// How the shape of such days at this season in earlier years, at today's size, differs from
// `shape`. Recent days lag behind the sunrise and the sunset, and these do not.
Hourly SeasonalShift(const DayCalendar& calendar, const DayTable& table, int day,
                     const Hourly& shape) {
  constexpr int kYears = 2;
  constexpr int kDaysAround = 14;
  const auto size = [](const Hourly& values) { return std::sqrt(values.square().mean()); };
  Hourly sum = Hourly::Zero();
  double weights = 0;
  for (int year = 1; year <= kYears; ++year) {
    const int middle = day - 365 * year;
    for (int d = std::max(middle - kDaysAround, 0); d <= middle + kDaysAround; ++d) {
      if (!table[d].present) continue;
      const Hourly then = ShapeInScales(table[d].values, table[d]);
      const double weight = DayLikeness(calendar.TypeOf(d), calendar.TypeOf(day));
      sum += weight / (size(then) + 0.1) * then;
      weights += weight;
    }
  }
  if (weights < kWeekdays) return Hourly::Zero();
  return size(shape) / weights * sum - shape;
}

DayFeatures OwnFeatures(const DayCalendar& calendar, const DayTable& table, int day) {
  const DaySummary& last = table[day - 1];
  const DayCalendar::Type type = calendar.TypeOf(day);
  const DayCalendar::Type last_type = calendar.TypeOf(day - 1);
  const Hourly latest = DayDeparture(table, day - 1, last);
  const double last_hour = latest[kDayHours - 1];
  const Hourly shape = ShapeInScales(last.base, last);
  const Hourly fast = InScales(last.fast - last.base, last);
  const Hourly slow = InScales(last.slow - last.base, last);
  const Hourly early = 2 * Hourly::LinSpaced(0, -6).exp();  // Fades over the first hours.
  // A week before, unless either day is a holiday.
  int namesake = day - 1;
  while (namesake >= 0 && calendar.TypeOf(namesake).weekday != type.weekday) --namesake;
  const double partial_rest = type.rest < 1 ? type.rest : 0;
  const auto is = [&](absl::Weekday weekday) {
    return type.weekday == static_cast<int>(weekday) ? 1.0 : 0.0;
  };
  return {.hourly = {latest, latest.max(0), HoursBeside(latest, 1),
                     type.works() == last_type.works() ? latest : Hourly::Zero(),
                     DayDeparture(table, namesake, last), fast, slow, last.by_weekday[type.weekday],
                     last.by_weekday[last_type.weekday], last.by_work[type.works()],
                     2 * partial_rest * last.by_weekday[kWeekdays - 1],
                     AfterLikeEvenings(calendar, table, day),
                     SeasonalShift(calendar, table, day, shape), early * latest, early * last_hour,
                     early * (last_hour - latest[kDayHours - 3]),
                     // These let the usual shape stretch, sharpen and bend with the level.
                     shape / 2, shape.abs(), shape - HoursBeside(shape, 1),
                     shape * latest.mean() / 2, shape * last_hour / 2, shape.abs() * last_hour / 2},
          .daily = {1, latest.mean(), MiddayMean(latest), EveningMean(latest), last_hour,
                    std::abs(last_hour), last_hour - latest[kDayHours - 4], fast.mean(),
                    slow.mean(), is(absl::Weekday::monday), is(absl::Weekday::friday),
                    is(absl::Weekday::saturday), type.rest, last_type.rest}};
}

}  // namespace

Hourly DayDeparture(const DayTable& table, int day, const DaySummary& last) {
  if (day < 0 || !table[day].present) return Hourly::Zero();
  return InScales(table[day].values - last.base, last);
}

Hourly HoursBeside(const Hourly& values, int distance) {
  Hourly means;
  for (int h = 0; h < kDayHours; ++h) {
    means[h] =
        (values[std::max(h - distance, 0)] + values[std::min(h + distance, kDayHours - 1)]) / 2;
  }
  return means;
}

DayFeatures FeaturesOf(const DayCalendar& calendar, std::span<const DayTable> tables,
                       const RegressionInputs& inputs, int day) {
  const DayTable& own = tables[inputs[0].series];
  DayFeatures features = OwnFeatures(calendar, own, day);
  const DaySummary& last = own[day - 1];
  const Hourly shape = ShapeInScales(last.base, last);
  int detailed = 0;
  for (const auto& [series, lag] : std::span(inputs).subspan(1)) {
    // Its base is taken on the same day as the series' own, so that their departures match.
    const DayTable& other = tables[series];
    const int beside = day - std::max(lag, 1);
    const DaySummary& then = other[beside];
    const Hourly before = DayDeparture(other, beside, then);
    features.hourly.push_back(before);
    if (lag > 0) continue;
    const Hourly news = DayDeparture(other, day, then);
    features.hourly.push_back(news);
    features.daily.push_back(news.mean());
    if (other.reserve() || ++detailed > kMostDetailedInputs) continue;
    // The products follow a supply curve that is steeper at its ends.
    features.hourly.insert(
        features.hourly.end(),
        {then.by_weekday[calendar.TypeOf(day).weekday], news - HoursBeside(news, 2),
         news * shape / 2, news * news / 2, news * ShapeInScales(then.base, then) / 2});
    features.daily.insert(features.daily.end(),
                          {before.mean(), MiddayMean(news), EveningMean(news)});
  }
  return features;
}

}  // namespace storval
