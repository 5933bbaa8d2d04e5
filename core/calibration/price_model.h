#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "core/base/status.h"
#include "core/base/warning.h"
#include "core/calibration/day_model.h"
#include "core/market/horizon.h"
#include "core/market/spot_model.h"

namespace storval {

enum class CalibrationMethod { kAdaptive, kPaper, kAuctionPrices, kRealTime, kAutomatic };

// Whether its model is a DayModel, and no mean reversion.
inline bool FitsDays(CalibrationMethod method) {
  return method == CalibrationMethod::kAuctionPrices || method == CalibrationMethod::kRealTime;
}

// These mirror the API's PriceModel message, which defines the fields.

struct TrackRecord {
  absl::Duration length;
  double low = 1;
  double high = 1;
  int stretches = 0;
};

struct PriceModel {
  CalibrationMethod method = CalibrationMethod::kAdaptive;
  absl::Duration step;
  absl::TimeZone time_zone;
  absl::Time history_end;
  Transform transform = Transform::kIdentity;
  double scale = 0;
  std::vector<double> annual_pattern;
  std::vector<double> weekly_pattern;
  std::vector<double> daily_pattern;
  double mean_reversion = 0;
  double volatility = 0;
  std::vector<double> deviation_scale;
  double last_deviation = 0;
  std::vector<double> outlook;
  std::vector<double> monthly_patterns;
  absl::Duration pattern_half_life;
  std::vector<double> midnight_changes;
  std::vector<TrackRecord> track_record;
  Warnings doubts;
  DayModel days;

  // Of the step that starts at `start`, without the outlook.
  double SeasonalLevel(absl::Time start) const;
  double DeviationScale(absl::Time start) const;
  // The inverse of g; nothing for a gap, or for a price that g does not reach.
  std::optional<double> LevelOf(std::optional<double> price) const;
};

// A step that models can be fitted at. The error starts with `field`.
absl::Status ValidateModelStep(absl::string_view field, absl::Duration step);

// For a model from outside. Errors start with the field's name.
absl::Status Validate(const PriceModel& model);

// Whether a valid model can be applied to it. Errors start with "horizon".
absl::Status CheckHorizon(const PriceModel& model, const Horizon& horizon);

// The market of a valid mean-reverting model over any horizon, with its forward curve in
// `expected_prices`. Errors start with "horizon".
absl::StatusOr<MeanReverting> ApplyModel(const PriceModel& model, const Horizon& horizon);

// Each period's mean of `values`, which hold for a `step` each from `start` on, and cover it.
std::vector<double> MeansByPeriod(std::span<const double> values, absl::Time start,
                                  absl::Duration step, const Horizon& horizon);

// Why the model may not suit the horizon.
Warnings DoubtsAbout(const PriceModel& model, const Horizon& horizon, bool has_forward_curve);

}  // namespace storval
