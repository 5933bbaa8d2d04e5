#include "core/calibration/diagnostics.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/calibration/calendar.h"
#include "core/calibration/methods.h"

namespace storval {
namespace {

using SeriesWithGaps = std::vector<std::optional<double>>;

double CentralMoment(const SeriesWithGaps& series, int power, double centre) {
  WeightedMean moment;
  for (const std::optional<double>& value : series) {
    if (value) moment.Add(std::pow(*value - centre, power));
  }
  return moment.mean().value_or(0);
}

double Average(const SeriesWithGaps& series) { return CentralMoment(series, 1, 0); }
double Variance(const SeriesWithGaps& series) { return CentralMoment(series, 2, Average(series)); }

absl::StatusOr<std::vector<double>> Autocorrelation(const SeriesWithGaps& series, int lags,
                                                    const RunContext& context) {
  const double mean = Average(series);
  const double variance = Variance(series);
  // Of years of very short steps, the last ones are plenty.
  constexpr size_t kMostProducts = 300'000'000;
  const size_t first = series.size() - std::min(series.size(), kMostProducts / std::max(lags, 1));
  std::vector<double> correlations(lags);
  for (int lag = 1; lag <= lags && variance > 0; ++lag) {
    STORVAL_RETURN_IF_ERROR(context.CheckInterruption());
    WeightedMean product;
    for (size_t i = first + lag; i < series.size(); ++i) {
      if (series[i] && series[i - lag])
        product.Add((*series[i] - mean) * (*series[i - lag] - mean));
    }
    correlations[lag - 1] = std::clamp(product.mean().value_or(0) / variance, -1.0, 1.0);
  }
  return correlations;
}

std::vector<CalibrationDiagnostics::Bin> ResidualHistogram(const SeriesWithGaps& residuals) {
  constexpr int kBins = 40;
  constexpr double kEdge = 5;
  constexpr double kWidth = 2 * kEdge / kBins;
  std::vector<CalibrationDiagnostics::Bin> bins(kBins);
  int total = 0;
  for (const std::optional<double>& residual : residuals) {
    if (!residual) continue;
    ++bins[static_cast<int>(std::clamp((*residual + kEdge) / kWidth, 0.0, kBins - 1.0))].count;
    ++total;
  }
  const auto below = [](double x) { return std::erfc(-x / std::numbers::sqrt2) / 2; };
  for (int i = 0; i < kBins; ++i) {
    bins[i].low = i * kWidth - kEdge;
    bins[i].high = bins[i].low + kWidth;
    bins[i].normal_count =
        total * ((i == kBins - 1 ? 1 : below(bins[i].high)) - (i == 0 ? 0 : below(bins[i].low)));
  }
  return bins;
}

}  // namespace

absl::StatusOr<CalibrationDiagnostics> Diagnose(const ModelFit& fit, const RunContext& context) {
  const PriceModel& model = fit.model;
  const SeriesWithGaps& deviations = fit.deviations;
  const int size = deviations.size();
  SeriesWithGaps residuals(size);
  SeriesWithGaps unexplained(size);
  for (int i = 0; i < size; ++i) {
    if (!deviations[i]) continue;
    unexplained[i] =
        *deviations[i] * model.DeviationScale(model.history_end - (size - i) * model.step);
    if (i == 0 || !deviations[i - 1] || model.volatility < 1e-50) continue;
    residuals[i] =
        (*deviations[i] - (1 - model.mean_reversion) * *deviations[i - 1]) / model.volatility;
  }
  CalibrationDiagnostics diagnostics{
      .prices_used =
          size - static_cast<int>(std::count(fit.levels.begin(), fit.levels.end(), std::nullopt)),
      .prices_left_out = fit.prices_left_out,
      .residual_histogram = ResidualHistogram(residuals)};
  if (const double variance = Variance(fit.levels); variance > 0) {
    diagnostics.seasonal_share = std::max(1 - Variance(unexplained) / variance, 0.0);
  }
  if (model.mean_reversion > 1e-6) {
    diagnostics.half_life =
        absl::Trunc(model.step * (-1 / std::log2(1 - model.mean_reversion)), absl::Seconds(1));
  }
  if (const double variance = Variance(residuals); variance > 1e-50) {
    diagnostics.residual_excess_kurtosis =
        CentralMoment(residuals, 4, Average(residuals)) / (variance * variance) - 3;
  }
  const int lags = std::min(std::max(2 * StepsPerDay(model.step), 14), size / 2);
  STORVAL_ASSIGN_OR_RETURN(diagnostics.deviation_autocorrelation,
                           Autocorrelation(deviations, lags, context));
  STORVAL_ASSIGN_OR_RETURN(diagnostics.residual_autocorrelation,
                           Autocorrelation(residuals, lags, context));
  return diagnostics;
}

}  // namespace storval
