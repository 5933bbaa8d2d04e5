#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/calibration/calibrator.h"

namespace storval {

// Mirrors the API's CalibrationDiagnostics message, which defines the fields.
struct CalibrationDiagnostics {
  struct Bin {
    double low = 0;
    double high = 0;
    int count = 0;
    double normal_count = 0;
  };
  struct Forecast {
    std::string name;
    double mean_size = 0;
    double mean_error = 0;
    double rule_of_thumb_error = 0;
    std::vector<double> error_by_hour;
  };
  int prices_used = 0;
  int prices_left_out = 0;
  double seasonal_share = 0;
  std::optional<absl::Duration> half_life;
  std::vector<Bin> residual_histogram;
  double residual_excess_kurtosis = 0;
  std::vector<double> deviation_autocorrelation;
  std::vector<double> residual_autocorrelation;
  std::vector<Forecast> forecasts;
  std::string day_ahead_series;
};

absl::StatusOr<CalibrationDiagnostics> Diagnose(const ModelFit& fit,
                                                const RunContext& context = {});

}  // namespace storval
