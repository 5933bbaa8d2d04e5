#include "core/calibration/price_model.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/field_checker.h"
#include "core/calibration/calendar.h"
#include "core/market/factors.h"
#include "core/market/price_series.h"

namespace storval {
namespace {

constexpr int kMostAppliedPeriods = 1'000'000;
// Short enough to leave the evening's peak and the night's trough as they were fitted.
constexpr absl::Duration kSeamRamp = absl::Hours(3);

// A period that spans `steps` of the model has their average price, which moves less than any
// one of them. This is the ratio of the two standard deviations: for n steps of persistence r,
// sqrt(n + 2 sum (n - k) r^k) / n, summed over the lags k from 1.
double AveragingFactor(double persistence, int steps) {
  double correlations = steps;
  double power = persistence;
  for (int lag = 1; lag < steps && power > 1e-12; ++lag, power *= persistence) {
    correlations += 2.0 * (steps - lag) * power;
  }
  return std::sqrt(correlations) / steps;
}

// The market at the model's own step, over the steps from `first` on, which count from
// history_end.
MeanReverting AtOwnStep(const PriceModel& model, int64_t first, int count) {
  MeanReverting market{.transform = model.transform,
                       .mean_reversion = model.mean_reversion,
                       .volatility = model.volatility,
                       .step = model.step,
                       .scale = model.scale};
  for (int64_t lead = first; lead < first + count; ++lead) {
    const absl::Time start = model.history_end + lead * model.step;
    const double scale = model.DeviationScale(start);
    double level = model.SeasonalLevel(start);
    if (lead >= 0)
      level += scale * model.last_deviation * std::pow(1 - model.mean_reversion, lead + 1);
    if (lead >= 0 && lead < std::ssize(model.outlook)) level += model.outlook[lead];
    market.mean.push_back(level);
    market.deviation_scale.push_back(scale);
  }
  return market;
}

// The sum of the patterns' entries, where the weekly and daily ones have the weight `recent`.
double PatternsAt(const PriceModel& model, const CalendarSlot& slot, double recent) {
  const int steps_per_day = StepsPerDay(model.step);
  const int step_of_week = slot.weekday * steps_per_day + slot.step_of_day;
  const std::vector<double>& daily = model.daily_pattern;
  double shape = model.weekly_pattern[slot.weekday] +
                 daily[daily.size() > steps_per_day ? step_of_week : slot.step_of_day];
  if (!model.monthly_patterns.empty()) {
    shape =
        std::lerp(model.monthly_patterns[slot.month() * kWeekdays * steps_per_day + step_of_week],
                  shape, recent);
  }
  return model.annual_pattern[model.annual_pattern.size() > 1 ? slot.iso_week() : 0] + shape;
}

// The patterns of two days, weeks or months meet at midnight, and prices know no such seam. This is
// how much more they change into the day `after` than prices do.
double SeamInto(const PriceModel& model, absl::CivilDay after, double recent) {
  const int last = StepsPerDay(model.step) - 1;
  const auto weekday_of = [](absl::CivilDay day) {
    return static_cast<int>(absl::GetWeekday(day));
  };
  const int weekday = weekday_of(after);
  const double change = PatternsAt(model, {after, weekday, 0}, recent) -
                        PatternsAt(model, {after - 1, weekday_of(after - 1), last}, recent);
  constexpr int kWednesday = 2;
  const absl::CivilDay midweek = after + (kWednesday - weekday);
  const double between_working_days = PatternsAt(model, {midweek, kWednesday, 0}, recent) -
                                      PatternsAt(model, {midweek, kWednesday, last}, recent);
  return change - between_working_days - model.midnight_changes[weekday];
}

}  // namespace

double PriceModel::SeasonalLevel(absl::Time start) const {
  const CalendarSlot slot = SlotOf(start, step, time_zone);
  const double recent = monthly_patterns.empty()
                            ? 1
                            : std::exp2(-absl::FDivDuration(absl::AbsDuration(start - history_end),
                                                            pattern_half_life));
  const double level = PatternsAt(*this, slot, recent);
  if (midnight_changes.empty()) return level;
  // Each side of a seam takes half of it, and lets that fade.
  const int ramp = kSeamRamp / step;
  const int to_midnight = StepsPerDay(step) - 1 - slot.step_of_day;
  if (slot.step_of_day < ramp) {
    return level - SeamInto(*this, slot.day, recent) * (ramp - slot.step_of_day) / (2 * ramp);
  }
  if (to_midnight >= ramp) return level;
  return level + SeamInto(*this, slot.day + 1, recent) * (ramp - to_midnight) / (2 * ramp);
}

double PriceModel::DeviationScale(absl::Time start) const {
  return deviation_scale.empty() ? 1 : deviation_scale[SlotOf(start, step, time_zone).step_of_day];
}

std::optional<double> PriceModel::LevelOf(std::optional<double> price) const {
  if (!price || (transform == Transform::kLogarithm && *price <= 0)) return std::nullopt;
  return ArgumentOf({.transform = transform, .scale = scale}, *price);
}

absl::Status ValidateModelStep(absl::string_view field, absl::Duration step) {
  STORVAL_RETURN_IF_ERROR(ValidatePriceStep(field, step));
  if (absl::Hours(24) % step == absl::ZeroDuration()) return absl::OkStatus();
  return FieldError(field, "is ", absl::FormatDuration(step), ", must divide a day");
}

absl::Status Validate(const PriceModel& model) {
  STORVAL_RETURN_IF_ERROR(ValidateModelStep("step", model.step));
  const size_t day = StepsPerDay(model.step);
  const size_t week = kWeekdays * day;
  FieldChecker check;
  absl::Duration shorter;
  for (int i = 0; i < model.track_record.size(); ++i) {
    const TrackRecord& record = model.track_record[i];
    const std::string path = Indexed("track_record", i);
    check.Require(record.length > std::exchange(shorter, record.length), path + ".length",
                  "must be positive, and longer than the one before");
    check.Number(path + ".error.low", record.low, kShare);
    check.Number(path + ".error.high", record.high, {.low = 1});
  }
  if (FitsDays(model.method)) return check.ok() ? ValidateDays(model) : check.status();
  const auto pattern = [&](absl::string_view field, const std::vector<double>& values, size_t size,
                           size_t other_size, const Range& range) {
    check.Require(values.size() == size || values.size() == other_size, field, "has ",
                  values.size(), " values, must have ", size,
                  size == other_size ? "" : absl::StrCat(" or ", other_size));
    check.Numbers(field, values, range);
  };
  check.Number("scale", model.scale,
               model.transform == Transform::kAsinh ? kPositive : kNotNegative);
  pattern("annual_pattern", model.annual_pattern, 1, kIsoWeeks, kAnyNumber);
  pattern("weekly_pattern", model.weekly_pattern, kWeekdays, kWeekdays, kAnyNumber);
  pattern("daily_pattern", model.daily_pattern, day, week, kAnyNumber);
  pattern("deviation_scale", model.deviation_scale, 0, day, kNotNegative);
  pattern("monthly_patterns", model.monthly_patterns, 0, kMonths * week, kAnyNumber);
  check.Require(model.monthly_patterns.empty() || model.pattern_half_life > absl::ZeroDuration(),
                "pattern_half_life", "is ", absl::FormatDuration(model.pattern_half_life),
                ", must be positive");
  pattern("midnight_changes", model.midnight_changes, 0, kWeekdays, kAnyNumber);
  check.Number("mean_reversion", model.mean_reversion, kShare);
  check.Number("volatility", model.volatility, kNotNegative);
  check.Number("last_deviation", model.last_deviation, kAnyNumber);
  check.Numbers("outlook", model.outlook, kAnyNumber);
  return check.status();
}

absl::Status CheckHorizon(const PriceModel& model, const Horizon& horizon) {
  FieldChecker check("horizon");
  check.Require(horizon.period >= absl::Seconds(1), "period", "is ",
                absl::FormatDuration(horizon.period), ", must be at least 1 second");
  check.Number("periods", horizon.periods, {.low = 1, .high = kMostAppliedPeriods});
  const double span = horizon.periods * absl::FDivDuration(horizon.period, model.step);
  check.Require(span <= kMostPriceIntervals, "periods", "cover ", span,
                " steps of the model, must cover at most ", kMostPriceIntervals);
  return check.status();
}

absl::StatusOr<MeanReverting> ApplyModel(const PriceModel& model, const Horizon& horizon) {
  STORVAL_RETURN_IF_ERROR(CheckHorizon(model, horizon));
  const absl::Duration lead = absl::Floor(horizon.start - model.history_end, model.step);
  const absl::Time start = model.history_end + lead;
  const int count =
      std::ceil(absl::FDivDuration(horizon.StartOf(horizon.periods + 1) - start, model.step));
  MeanReverting market = AtOwnStep(model, lead / model.step, count);
  std::vector<double> prices;
  std::vector<double> scales;
  const double averaging =
      AveragingFactor(1 - model.mean_reversion, std::max<int>(horizon.period / model.step, 1));
  for (const ProcessPeriod& step :
       ProcessPeriods(market, FactorsPerPeriod(market, {.period = model.step, .periods = count}))) {
    prices.push_back(step.expected_price);
    scales.push_back(averaging * step.quick_weight);
  }
  market.mean.clear();
  market.expected_prices = MeansByPeriod(prices, start, model.step, horizon);
  market.deviation_scale = MeansByPeriod(scales, start, model.step, horizon);
  if (model.deviation_scale.empty() && averaging == 1) market.deviation_scale.clear();
  for (int i = 0; i < horizon.periods; ++i) {
    if (kAnyNumber.Contains(market.expected_prices[i])) continue;
    return FieldError("horizon", "the model's expected price in period ", i + 1,
                      " is out of range; shorten the horizon, or fit with the IDENTITY transform");
  }
  return market;
}

std::vector<double> MeansByPeriod(std::span<const double> values, absl::Time start,
                                  absl::Duration step, const Horizon& horizon) {
  std::vector<double> means(horizon.periods);
  double to = absl::FDivDuration(horizon.start - start, step);
  for (int period = 1; period <= horizon.periods; ++period) {
    const double from =
        std::exchange(to, absl::FDivDuration(horizon.StartOf(period + 1) - start, step));
    for (int i = from; i < to; ++i) {
      means[period - 1] +=
          (std::min(to, i + 1.0) - std::max<double>(from, i)) / (to - from) * values[i];
    }
  }
  return means;
}

Warnings DoubtsAbout(const PriceModel& model, const Horizon& horizon, bool has_forward_curve) {
  Warnings doubts = model.doubts;
  const int64_t days_ahead =
      (horizon.StartOf(horizon.periods + 1) - model.history_end) / absl::Hours(24);
  if (horizon.start < model.history_end) {
    Warn(doubts, "HORIZON_IN_HISTORY",
         "The horizon starts before the history ends, so the model has seen prices "
         "that it is applied to. A backtest shows what could have been earned.");
  }
  if (days_ahead > 92 && !has_forward_curve) {
    Warn(doubts, "LONG_HORIZON", "The horizon ends ", days_ahead,
         " days after the history, and price levels and spreads change over such a time.",
         FitsDays(model.method) ? "" : " Give a forward curve, or quotes.");
  }
  if (horizon.period < model.step) {
    Warn(doubts, "COARSE_HISTORY", "The history has a step of ", absl::FormatDuration(model.step),
         ", so it does not show how prices move from one period of ",
         absl::FormatDuration(horizon.period), " to the next.");
  }
  if (!FitsDays(model.method) && model.midnight_changes.empty() && model.step <= kSeamRamp) {
    Warn(doubts, "OLD_MODEL",
         "The model has no midnight_changes, so its patterns can jump at midnight, "
         "and a storage is paid for that. Fit it again.");
  }
  return doubts;
}

}  // namespace storval
