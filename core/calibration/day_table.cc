#include "core/calibration/day_table.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/calibration/holidays.h"

namespace storval {
namespace {

// Half-lives, in days of the kind that is averaged.
constexpr double kFastHalfLife = 2;
constexpr double kBaseHalfLife = 7;
constexpr double kSlowHalfLife = 30;
constexpr double kScaleHalfLife = 25;
constexpr double kWeekdayHalfLife = 12;
constexpr double kWorkHalfLife = 8;
constexpr double kSpikeHalfLife = 180;
constexpr double kPlainHalfLife = 2;
constexpr double kJointPlainHalfLife = 1.5;
constexpr double kSizeHalfLife = 60;
constexpr double kWithinHourHalfLife = 14;
// An hour's departure is damped from about this many scales on. A move of the whole day lasts
// longer, and is damped less.
constexpr double kHourKnee = 2.5;
constexpr double kDayKnee = 8;
// The most that one spike adds to the means: in scales, and as a multiple of the usual price.
constexpr double kLargestSpike = 20;
constexpr double kLargestRecentSpike = 200;
constexpr double kLargestSpikeRatio = 4;
// Weights in a forecast.
constexpr double kRecentSpikeShare = 0.3;
constexpr double kPlainShare = 0.45;
constexpr double kJointReservePlainShare = 0.65;
constexpr double kJointEnergyPlainShare = 0.45;
constexpr double kSpikeShare = 0.7;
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

Hourly DampSpikes(const Hourly& departure, double scale) {
  const auto damp = [&](double x, double knee) {
    return knee * scale * std::asinh(x / (knee * scale));
  };
  Hourly sorted = departure;
  std::nth_element(sorted.begin(), sorted.begin() + kDayHours / 2, sorted.end());
  const double move = damp(sorted[kDayHours / 2], kDayKnee);
  return departure.unaryExpr([&](double x) { return move + damp(x - move, kHourKnee); });
}

void MoveProfiles(DaySummary& day) {
  MoveMean(day.fast, day.values, kFastHalfLife, day.age);
  MoveMean(day.base, day.values, kBaseHalfLife, day.age);
  MoveMean(day.slow, day.values, kSlowHalfLife, day.age);
}

// Energy and reserves that are cleared together share their peaks, and a storage chooses by the
// differences. Those are forecast well only if all the prices lean on the same recent days.
bool ClearedJointly(const MarketHistory& history, const MarketHistory::Series& series) {
  using enum MarketHistory::Kind;
  if (series.kind != kEnergy && series.kind != kReserve) return false;
  return std::ranges::any_of(history.series, [&](const MarketHistory::Series& other) {
    return other.kind == (series.kind == kEnergy ? kReserve : kEnergy) &&
           other.known_at.front() == series.known_at.front();
  });
}

// Moves the running means on by a day with these values.
void AbsorbDay(const Hourly& raw, DayCalendar::Type type, DaySummary& day) {
  if (++day.age == 1) day.base = raw;
  // The first days say too little about the scale to call anything a spike.
  const Hourly usual = day.base + day.scale * day.Usual(type.weekday);
  day.values = raw;
  if (day.age > kWeekdays && day.scale > 0) day.values = usual + DampSpikes(raw - usual, day.scale);
  const Hourly departure = day.values - day.base;

  // The shape counts for more than the level. The floor lets a series that stood still move again.
  const double spread =
      (departure - 0.4 * departure.mean()).abs().mean() + 0.01 * day.values.abs().mean();
  MoveMean(day.scale, spread, kScaleHalfLife, day.age);
  if (day.scale < 1 / kLargestDayValue) day.scale = 0;
  const Hourly in_scales = departure * (day.scale > 0 ? 1 / day.scale : 0);
  MoveMean(day.by_weekday[type.weekday], in_scales, kWeekdayHalfLife,
           ++day.weekday_count[type.weekday]);
  MoveMean(day.by_work[type.works()], in_scales, kWorkHalfLife, ++day.work_count[type.works()]);
  const Hourly spikes = raw - day.values;
  const auto up_to = [&](double scales) -> Hourly {
    return spikes.min(scales * day.scale).max(-scales * day.scale);
  };
  MoveMean(day.spikes, up_to(kLargestSpike), kSpikeHalfLife, day.age);
  MoveMean(day.recent_spikes, up_to(kLargestRecentSpike), kBaseHalfLife, day.age);
  MoveProfiles(day);
}

void AbsorbReservePrices(const Hourly& prices, DaySummary& day) {
  const Hourly fitted = day.fast.cube().abs();
  MoveMean<Hourly>(day.price_size, prices.abs().min(kLargestSpikeRatio * fitted), kSizeHalfLife,
                   day.age);
  MoveMean(day.fitted_size, fitted, kSizeHalfLife, day.age);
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

DayTable::DayTable(const DayCalendar& calendar, const MarketHistory& history,
                   const MarketHistory::Series& series)
    : calendar_(calendar),
      reserve_(series.kind == MarketHistory::Kind::kReserve),
      joint_(ClearedJointly(history, series)),
      within_hour_(calendar.steps_per_day()) {}

void DayTable::Extend(const PriceSeriesView& known) {
  known_days_ = closed_;
  Forget();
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
    negative_ = negative_ || value < 0;
    values.emplace_back(place, value);
    for (int h = 0; h < place.hours; ++h) means[place.first_hour + h].Add(value);
  }
  const bool mostly_known = 4 * std::ssize(values) >= 3 * calendar_.steps_per_day();
  if (mostly_known || LastPresent(closed_) < 0) Append(means);
}

int DayTable::LastPresent(int day) const {
  day = std::min(day, known_days_ - 1);
  while (day >= 0 && !days_[day].present) --day;
  return day;
}

void DayTable::Append(const HourMeans& means) {
  DaySummary& day = days_.emplace_back(days_.empty() ? DaySummary() : days_.back());
  known_days_ = size();
  if (day.age == 0) {
    day.by_weekday.fill(Hourly::Zero());
    day.by_work.fill(Hourly::Zero());
  }
  // Reserve prices move by factors: an error that is small in a dear hour swamps a cheap one. A
  // root tames them much as a logarithm would, but takes zero and needs no unit.
  Hourly raw;
  WeightedMean departure;
  for (int h = 0; h < kDayHours; ++h) {
    const double mean = means[h].mean().value_or(NAN);
    raw[h] = reserve_ ? std::cbrt(mean) : mean;
    if (!std::isnan(mean)) departure.Add(raw[h] - day.base[h]);
  }
  day.present = departure.mean().has_value();
  if (!day.present) return;
  // A missing hour departs from the usual as the others do on average.
  raw = raw.isNaN().select(day.base + departure.mean().value_or(0), raw);
  AbsorbDay(raw, calendar_.TypeOf(size() - 1), day);
  const Hourly prices = reserve_ ? Hourly(raw.cube()) : raw;
  MoveMean(day.plain, prices, joint_ ? kJointPlainHalfLife : kPlainHalfLife, day.age);
  if (reserve_) AbsorbReservePrices(prices, day);
}

void DayTable::Suppose(const Hourly& values) {
  DaySummary& day = days_.emplace_back(days_.back());
  ++day.age;
  day.values = values;
  MoveProfiles(day);
}

Hourly DayTable::Expected(int from, const Hourly& values) const {
  const DaySummary& day = days_[from];
  if (!reserve_) {
    const Hourly spiky = values + kSpikeShare * day.spikes + kRecentSpikeShare * day.recent_spikes;
    return joint_ ? spiky + kJointEnergyPlainShare * (day.plain - spiky) : spiky;
  }
  // The cube of a mean root is below the mean. One hour alone has too few spikes to say how far.
  const Hourly price = day.price_size + 2 * day.price_size.mean();
  const Hourly fitted = day.fitted_size + 2 * day.fitted_size.mean();
  const Hourly ratio = (fitted > 0).select(price / fitted, 1);
  const double share = joint_ ? kJointReservePlainShare : kPlainShare;
  return (1 - share) * ratio * values.cube() + share * day.plain;
}

double DayTable::AtStep(const Hourly& hours, DayCalendar::Place place) const {
  double value = within_hour_[place.step].mean().value_or(0);
  for (int h = 0; h < place.hours; ++h) value += hours[place.first_hour + h] / place.hours;
  return reserve_ && !negative_ ? std::max(value, 0.0) : value;
}

}  // namespace storval
