#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/calibration/spread_model.h"

namespace storval {

struct PriceModel;

// Mirrors the API's DayModel message, which defines the fields.
struct DayModel {
  struct Series {
    std::string auction;
    std::vector<double> prices;
    std::vector<double> forecasts;
  };
  absl::Time start;
  absl::Duration day_start;
  std::vector<Series> series;
  std::optional<SpreadModel> spread;
};

// A horizon's first weeks are drawn from this many past days, and later ones from a year before.
inline constexpr int kRecentDays = 28;
inline constexpr int kMostModelDays = 371;

// For a model from outside, whose step is valid. Errors start with "days".
absl::Status ValidateDays(const PriceModel& model);

// A valid model's `forecast_days` or, if it has a spread, its `real_time`, over a horizon that is
// valid for ApplyModel. Errors start with "horizon".
absl::StatusOr<SpotModel> ApplyDays(const PriceModel& model, const Horizon& horizon);

}  // namespace storval
