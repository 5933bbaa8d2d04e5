#include "core/calibration/day_table.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/calibration/holidays.h"

namespace storval {
namespace {

// Half-lives, in days of the kind that is averaged.
constexpr double kFastHalfLife = 2;
constexpr double kBaseHalfLife = 8;
constexpr double kSlowHalfLife = 30;
constexpr double kScaleHalfLife = 14;
constexpr double kWeekdayHalfLife = 12;
constexpr double kWorkHalfLife = 8;
constexpr double kSpikeHalfLife = 180;
constexpr double kWithinHourHalfLife = 14;
// Departures are damped from about this many scales on.
constexpr double kDampingScales = 2;
// Keeps sums and squares finite.
constexpr double kLargestDayValue = 1e100;

// The weight of the `count`th value in an exponentially weighted mean.
double NewestWeight(double half_life, int count) {
  return (1 - std::exp2(-1 / half_life)) / (1 - std::exp2(-count / half_life));
}

template <typename T>
void MoveMean(T& mean, const T& value, double half_life, int count) {
  mean += NewestWeight(half_life, count) * (value - mean);
}

// Moves the running means on by a day with these values.
void AbsorbDay(const Hourly& raw, DayCalendar::Type type, DaySummary& day) {
  if (++day.age == 1) day.base = raw;
  day.negative |= raw.minCoeff() < 0;
  const Hourly departure = raw - day.base;
  // The first days say too little about the scale to call anything a spike.
  const double knee = day.age > kWeekdays ? kDampingScales * day.scale : 0;
  Hourly damped = departure;
  if (knee > 0) damped = departure.unaryExpr([&](double x) { return knee * std::asinh(x / knee); });
  day.values = day.base + damped;

  // The floor lets a series that has stood still move again.
  const double spread = damped.abs().mean() + 0.01 * day.values.abs().mean();
  MoveMean(day.scale, spread, kScaleHalfLife, day.age);
  if (day.scale < 1 / kLargestDayValue) day.scale = 0;
  const double unit = day.scale > 0 ? 1 / day.scale : 0;
  MoveMean<Hourly>(day.by_weekday[type.weekday], damped * unit, kWeekdayHalfLife,
                   ++day.weekday_count[type.weekday]);
  MoveMean<Hourly>(day.by_work[type.works()], damped * unit, kWorkHalfLife,
                   ++day.work_count[type.works()]);
  constexpr double kSpikeCap = 20;
  MoveMean<Hourly>(day.spikes, ((departure - damped) * unit).min(kSpikeCap).max(-kSpikeCap),
                   kSpikeHalfLife, day.age);
  MoveMean(day.fast, day.values, kFastHalfLife, day.age);
  MoveMean(day.base, day.values, kBaseHalfLife, day.age);
  MoveMean(day.slow, day.values, kSlowHalfLife, day.age);
}

}  // namespace

DayCalendar::DayCalendar(const MarketHistory& history)
    : history_(history), steps_per_day_(StepsPerDay(history.step)), first_day_(SlotAt(0).day) {}

CalendarSlot DayCalendar::SlotAt(int index) const {
  // As in SlotOf(), an interval goes by its middle.
  const absl::CivilSecond middle =
      absl::ToCivilSecond(history_.StartOf(index) + history_.step / 2, history_.time_zone) -
      absl::ToInt64Seconds(history_.day_start);
  const absl::CivilDay day(middle);
  const int seconds = middle - absl::CivilSecond(day);
  return {.day = day, .step_of_day = seconds / (kDayHours * 3600 / steps_per_day_)};
}

DayCalendar::Place DayCalendar::PlaceOf(int index) const {
  const CalendarSlot slot = SlotAt(index);
  const int first = slot.step_of_day * kDayHours / steps_per_day_;
  const int stop = (slot.step_of_day + 1) * kDayHours / steps_per_day_;
  return {.day = std::max<int>(slot.day - first_day_, 0),
          .step = slot.step_of_day,
          .first_hour = first,
          .hours = std::max(stop - first, 1)};
}

DayCalendar::Type DayCalendar::TypeOf(int day) const {
  while (std::ssize(types_) <= day) {
    // A day that starts in the evening is mostly the next one.
    const absl::CivilDay date =
        first_day_ + std::ssize(types_) + (history_.day_start > absl::Hours(12) ? 1 : 0);
    const int weekday = static_cast<int>(absl::GetWeekday(date));
    const int sunday = kWeekdays - 1;
    const double rest = weekday == sunday ? 1 : HolidayShare(history_.time_zone.name(), date);
    types_.push_back({.weekday = rest == 1 ? sunday : weekday, .rest = rest});
  }
  return types_[day];
}

DayTable::DayTable(const DayCalendar& calendar)
    : calendar_(calendar), within_hour_(calendar.steps_per_day()) {}

void DayTable::Extend(const PriceSeriesView& known) {
  days_.resize(closed_);
  std::vector<std::pair<DayCalendar::Place, double>> values;
  HourMeans means;
  for (int i = read_; i <= known.size(); ++i) {
    const DayCalendar::Place place = calendar_.PlaceOf(i);
    for (; closed_ < place.day; ++closed_) {
      Append(means);
      const double fade = std::exp2(-1 / kWithinHourHalfLife);
      for (const auto& [at, value] : values) {
        within_hour_[at.step].Fade(fade);
        within_hour_[at.step].Add(value - means[at.first_hour].mean().value_or(value));
      }
      values.clear();
      means = {};
      read_ = i;
    }
    if (i == known.size()) break;
    const double given = known.prices[i].value_or(NAN);
    if (!std::isfinite(given)) continue;
    const double value = std::clamp(given, -kLargestDayValue, kLargestDayValue);
    values.emplace_back(place, value);
    for (int h = 0; h < place.hours; ++h) means[place.first_hour + h].Add(value);
  }
  const bool mostly_known = 4 * std::ssize(values) >= 3 * calendar_.steps_per_day();
  if (mostly_known || LastPresent(closed_) < 0) Append(means);
}

int DayTable::LastPresent(int day) const {
  day = std::min<int>(day, std::ssize(days_) - 1);
  while (day >= 0 && !days_[day].present) --day;
  return day;
}

void DayTable::Append(const HourMeans& means) {
  DaySummary& day = days_.emplace_back(days_.empty() ? DaySummary() : days_.back());
  if (day.age == 0) {
    day.by_weekday.fill(Hourly::Zero());
    day.by_work.fill(Hourly::Zero());
  }
  // A missing hour departs from the usual as the others do on average.
  WeightedMean departure;
  for (int h = 0; h < kDayHours; ++h) {
    if (const std::optional<double> mean = means[h].mean()) departure.Add(*mean - day.base[h]);
  }
  day.present = departure.mean().has_value();
  day.values = day.base;
  if (!day.present) return;
  Hourly raw = day.base + departure.mean().value_or(0);
  for (int h = 0; h < kDayHours; ++h) raw[h] = means[h].mean().value_or(raw[h]);
  AbsorbDay(raw, calendar_.TypeOf(std::ssize(days_) - 1), day);
}

}  // namespace storval
