#pragma once

#include <optional>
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
  int prices_used = 0;
  int prices_left_out = 0;
  double seasonal_share = 0;
  std::optional<absl::Duration> half_life;
  std::vector<Bin> residual_histogram;
  double residual_excess_kurtosis = 0;
  std::vector<double> deviation_autocorrelation;
  std::vector<double> residual_autocorrelation;
};

absl::StatusOr<CalibrationDiagnostics> Diagnose(const ModelFit& fit,
                                                const RunContext& context = {});

}  // namespace storval
