#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/market/price_series.h"
#include "core/market/spot_model.h"

namespace storval {

// Mirrors the API's SpreadModel message, which defines the fields.
struct SpreadModel {
  double scale_floor = 0;
  double scale_share = 0;
  std::vector<RealTime::Regime> regimes;
  std::vector<double> last_probabilities;
  std::vector<double> outlook;
  double later_shrinkage = 0;
};

// Fits how a real-time price moves around the day-ahead price. Not thread-safe.
class SpreadFitter {
 public:
  static std::unique_ptr<SpreadFitter> Create(absl::TimeZone zone);
  virtual ~SpreadFitter() = default;

  // The model as of the end of `spot`. `day_ahead` starts with it, and has what is published, so it
  // may be longer. Both may have gaps. Every call has the same two series, cut at some time. The
  // answer depends on the arguments alone, but is quickest where they only grow.
  virtual SpreadModel Fit(const PriceSeriesView& spot, const PriceSeriesView& day_ahead) = 0;
};

// The market over a horizon whose period is the model's step, and which starts `steps_ahead` steps
// after the last interval that was fitted: with that very interval at 0. There is a day-ahead price
// for each period.
RealTime ApplySpread(const SpreadModel& model, std::span<const double> day_ahead_prices,
                     const Horizon& horizon, int steps_ahead);

// The regime of an interval is the hour of its start on the local clock.
inline constexpr int kSpreadRegimes = 24;
int SpreadRegimeAt(absl::Time start, const absl::TimeZone& zone);

// The odds of the regime's nodes, from those of the step before.
std::vector<double> StepSpread(const RealTime::Regime& regime, std::span<const double> odds);

// For a model from outside. Errors start with the field's name.
absl::Status Validate(const SpreadModel& model);

}  // namespace storval
