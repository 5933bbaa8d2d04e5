#include "core/calibration/calibrator.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/calibration/calendar.h"
#include "core/calibration/methods.h"

namespace storval {
namespace {

constexpr int kFewestPrices = 14;
constexpr int kFewestPairs = 7;

// The median size of a price: ASINH is nearly straight below it, and a logarithm above.
double TypicalSize(const PriceSeriesView& history) {
  std::vector<double> sizes;
  for (const std::optional<double>& price : history.prices) {
    if (std::abs(price.value_or(0)) > 1e-9) sizes.push_back(std::abs(price.value_or(0)));
  }
  return sizes.empty() ? 1 : MedianOf(std::move(sizes));
}

// From half a year of midnights. Medians, as one spike would decide a mean.
std::vector<double> MidnightChanges(const PriceSeriesView& history, const PriceModel& model) {
  constexpr int kDays = 182;
  constexpr int kWorking = 1;  // Stands for Tuesday to Friday, which follow a working day.
  std::array<std::vector<double>, kWeekdays> changes;
  absl::CivilDay day = absl::ToCivilDay(history.end(), model.time_zone);
  for (int back = 0; back < kDays; ++back, --day) {
    const int after = history.IndexFrom(absl::FromCivil(day, model.time_zone) - history.step / 2);
    if (after == 0) break;
    if (after == history.size()) continue;
    const std::optional<double> from = model.LevelOf(history.prices[after - 1]);
    const std::optional<double> to = model.LevelOf(history.prices[after]);
    const int weekday = static_cast<int>(absl::GetWeekday(day));
    if (from && to)
      changes[weekday >= 1 && weekday <= 4 ? kWorking : weekday].push_back(*to - *from);
  }
  std::vector<double> added(kWeekdays);
  for (int weekday = 0; weekday < kWeekdays && !changes[kWorking].empty(); ++weekday) {
    if (changes[weekday].empty()) continue;
    added[weekday] = MedianOf(changes[weekday]) - MedianOf(changes[kWorking]);
  }
  return added;
}

}  // namespace

std::unique_ptr<Calibrator> Calibrator::Create(const CalibrationSettings& settings) {
  return settings.method == CalibrationMethod::kPaper ? NewPaperCalibrator(settings)
                                                      : NewAdaptiveCalibrator(settings);
}

absl::StatusOr<ModelFit> StartFit(const PriceSeriesView& history,
                                  const CalibrationSettings& settings, Transform transform) {
  STORVAL_RETURN_IF_ERROR(ValidateModelStep("history.step", history.step));
  ModelFit fit{.model = {.method = settings.method,
                         .step = history.step,
                         .time_zone = settings.time_zone,
                         .history_end = history.end(),
                         .transform = transform,
                         .scale = transform == Transform::kAsinh ? TypicalSize(history) : 0}};
  fit.model.midnight_changes = MidnightChanges(history, fit.model);
  if (transform == Transform::kLogarithm) {
    fit.prices_left_out =
        std::count_if(history.prices.begin(), history.prices.end(),
                      [](std::optional<double> price) { return price && *price <= 0; });
  }
  const int steps_per_day = StepsPerDay(history.step);
  const int usable = history.CountPriced() - fit.prices_left_out;
  // Two local days are an hour short in spring.
  const int needed = std::max<int>(kFewestPrices, absl::Hours(47) / history.step);
  if (usable < needed) {
    return FieldError("history", "has ", usable, " prices that can be fitted, must have at least ",
                      needed);
  }
  if (fit.prices_left_out > 0) {
    Warn(fit.warnings, "PRICES_LEFT_OUT", "LOGARITHM leaves out ", fit.prices_left_out,
         " prices that are not positive, and the model never has any.");
  }
  if (usable < 14 * steps_per_day) {
    Warn(fit.warnings, "SHORT_HISTORY", "The history has only ", usable / steps_per_day,
         " days of prices, too few to tell patterns from chance.");
  }
  return fit;
}

absl::Status FitReversion(std::span<const std::optional<double>> deviations, double half_life_steps,
                          PriceModel& model) {
  const double decay = std::exp2(-1 / half_life_steps);
  const auto mean_over_pairs = [&](const auto& term) {
    WeightedMean mean;
    for (size_t i = 1; i < deviations.size(); ++i) {
      if (!deviations[i - 1] || !deviations[i]) continue;
      mean.Fade(decay);
      mean.Add(term(*deviations[i - 1], *deviations[i]));
    }
    return mean.mean().value_or(0);
  };
  int pairs = 0;
  const double variance =
      mean_over_pairs([&](double before, double) { return ++pairs, before * before; });
  if (pairs < kFewestPairs) {
    return FieldError("history", "has ", pairs,
                      " pairs of consecutive prices that show how deviations fade, "
                      "must have at least ",
                      kFewestPairs, "; is its step too short?");
  }
  const double covariance =
      mean_over_pairs([](double before, double after) { return before * after; });
  const double persistence = variance > 0 ? std::clamp(covariance / variance, 0.0, 1.0) : 0;
  model.mean_reversion = 1 - persistence;
  model.volatility = std::sqrt(mean_over_pairs(
      [&](double before, double after) { return std::pow(after - persistence * before, 2); }));
  return absl::OkStatus();
}

}  // namespace storval
