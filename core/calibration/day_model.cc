#include "core/calibration/day_model.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/base/field_checker.h"
#include "core/calibration/calendar.h"
#include "core/calibration/price_model.h"

namespace storval {
namespace {

constexpr int kMostAppliedValues = 20'000'000;
constexpr int kDaysBeforeSeasons = 35;
constexpr int kDaysOfWholeWeeks = 364;
// By path, the days by which it is off the same day a year before.
constexpr std::array<int, kRecentDays / kWeekdays> kSeasonOffsets = {0, 7, -7, 14};
// A path lasts about a month. Each draw blurs the forecast of the day before it.
constexpr double kRedrawProbability = 1.0 / 30;

int Modulo(int64_t number, int divisor) { return (number % divisor + divisor) % divisor; }

// Says which past step stands for a step of the horizon on each path.
class Replay {
 public:
  explicit Replay(const PriceModel& model)
      : model_(model),
        days_(model.days),
        first_(DayOf(days_.start)),
        last_(std::max(first_, DayOf(model.history_end) - 1)),
        weeks_(std::min<int>((last_ - first_ + 1) / kWeekdays, kSeasonOffsets.size())) {}

  int paths() const { return std::max(weeks_, 1); }

  int IndexFor(absl::Time time, int path) const {
    const absl::CivilDay day = DayOf(time);
    const absl::CivilSecond then = absl::ToCivilSecond(time, model_.time_zone) +
                                   (SourceOf(day, path) - day) * int64_t{24 * 3600};
    return std::clamp<int64_t>(
        (absl::FromCivil(then, model_.time_zone) - days_.start) / model_.step, 0,
        std::ssize(days_.series[0].prices) - 1);
  }

 private:
  absl::CivilDay DayOf(absl::Time time) const {
    return DayAt(time, model_.time_zone, days_.day_start);
  }

  // Each path goes round the last weeks, from another one of them.
  absl::CivilDay SourceOf(absl::CivilDay day, int path) const {
    if (day - last_ > kDaysBeforeSeasons) {
      const absl::CivilDay season =
          last_ - Modulo(last_ - (day + kSeasonOffsets[path]), kDaysOfWholeWeeks);
      if (season >= first_) return season;
    }
    const int round = weeks_ > 0 ? weeks_ * kWeekdays : last_ - first_ + 1;
    return last_ - Modulo(last_ - day + int64_t{kWeekdays} * (path + 1), round);
  }

  const PriceModel& model_;
  const DayModel& days_;
  absl::CivilDay first_;
  absl::CivilDay last_;
  int weeks_;
};

ForecastDays::Path PathOver(const PriceModel& model, const Replay& replay, int path,
                            const Horizon& horizon) {
  const DayModel& days = model.days;
  const int64_t first = absl::Floor(horizon.start - days.start, model.step) / model.step;
  const absl::Time start = days.start + first * model.step;
  const int count =
      std::ceil(absl::FDivDuration(horizon.StartOf(horizon.periods + 1) - start, model.step));
  std::vector<int> sources(count);
  for (int i = 0; i < count; ++i) sources[i] = replay.IndexFor(start + i * model.step, path);
  ForecastDays::Path made;
  for (const DayModel::Series& series : days.series) {
    std::vector<double> forecasts(count);
    std::vector<double> errors(count);
    for (int i = 0; i < count; ++i) {
      const bool own =
          first + i >= std::ssize(series.prices) && first + i < std::ssize(series.forecasts);
      forecasts[i] = series.forecasts[own ? first + i : sources[i]];
      errors[i] = series.prices[sources[i]] - series.forecasts[sources[i]];
    }
    made.push_back({series.auction, MeansByPeriod(forecasts, start, model.step, horizon),
                    MeansByPeriod(errors, start, model.step, horizon)});
  }
  return made;
}

}  // namespace

absl::Status ValidateDays(const PriceModel& model) {
  const DayModel& days = model.days;
  FieldChecker check("days");
  check.Require(days.day_start >= absl::ZeroDuration() && days.day_start < absl::Hours(24),
                "day_start", "must be from 0 to less than 24 hours");
  const int64_t steps = (model.history_end - days.start) / model.step;
  check.Require(steps > 0, "start", "must lie before history_end");
  check.Require(!days.series.empty(), "series", "must have at least one");
  for (int i = 0; i < days.series.size(); ++i) {
    const DayModel::Series& series = days.series[i];
    const std::string path = Indexed("series", i);
    check.Require(std::ssize(series.prices) == steps && std::ssize(series.forecasts) >= steps, path,
                  "must have a price and a forecast for each of the ", steps,
                  " steps from start to history_end");
    check.Numbers(path + ".prices", series.prices, kAnyNumber);
    check.Numbers(path + ".forecasts", series.forecasts, kAnyNumber);
  }
  check.Require(days.spread.has_value() == (model.method == CalibrationMethod::kRealTime), "spread",
                "is for the method REAL_TIME, which requires it");
  STORVAL_RETURN_IF_ERROR(check.status());
  return days.spread ? Within("days.spread", Validate(*days.spread)) : absl::OkStatus();
}

absl::StatusOr<SpotModel> ApplyDays(const PriceModel& model, const Horizon& horizon) {
  STORVAL_RETURN_IF_ERROR(CheckHorizon(model, horizon));
  const Replay replay(model);
  // Each path holds every series twice.
  const double values = 2.0 * replay.paths() * model.days.series.size() * horizon.periods *
                        std::max(absl::FDivDuration(horizon.period, model.step), 1.0);
  if (values > kMostAppliedValues) {
    return FieldError("horizon.periods", "need ", values,
                      " values of this model, must need at most ", kMostAppliedValues);
  }
  if (!model.days.spread) {
    ForecastDays market{.redraw_probability = kRedrawProbability,
                        .day_start = model.days.day_start};
    for (int path = 0; path < replay.paths(); ++path)
      market.paths.push_back(PathOver(model, replay, path, horizon));
    return SpotModel(std::move(market));
  }
  if (horizon.period != model.step) {
    return FieldError("horizon.period", "is ", absl::FormatDuration(horizon.period),
                      ", but a REAL_TIME model holds only for its own step, ",
                      absl::FormatDuration(model.step), "; fit it to prices of that period");
  }
  const int64_t ahead = (horizon.start - model.history_end) / model.step + 1;
  return SpotModel(ApplySpread(*model.days.spread, PathOver(model, replay, 0, horizon)[0].forecasts,
                               {horizon.start, horizon.period, horizon.periods, model.time_zone},
                               std::clamp<int64_t>(ahead, 1, kMostPriceIntervals)));
}

}  // namespace storval
