#pragma once

#include <optional>

#include "core/backtest/history.h"
#include "core/backtest/trading.h"
#include "core/valuation/request.h"

namespace storval {

// What the API's BacktestRequest and PlanRequest share.
struct TradingSettings {
  ValuationRequest request;
  PriceSeries history;  // The spot price's.
  std::vector<NamedSeries> series;
  CalibrationMethod method = CalibrationMethod::kAutomatic;
  std::optional<Transform> transform;
  std::optional<absl::Duration> refit_interval;
  std::optional<absl::Duration> replan_interval;
  std::optional<absl::Duration> look_ahead;
};

// How a site is traded.
struct TradingTerms {
  ValuationRequest request;  // Over the whole span, with the solver's settings for a plan.
  CalibrationSettings calibration;
  PlanningRhythm rhythm;
};

// The settings' request over a horizon, once it is valid. Errors start with "request".
absl::StatusOr<ValuationRequest> RequestOver(const TradingSettings& settings,
                                             const Horizon& horizon);
// Refuses a market with less than two days of prices before the interval `first`.
absl::Status CheckHistoryBefore(const MarketHistory& history, int first, absl::string_view field);
absl::StatusOr<TradingTerms> ChooseTerms(const TradingSettings& settings, const TradedSpan& span,
                                         ValuationRequest request);
// What those terms leave out of the request.
void WarnOfTerms(const ValuationRequest& request, Warnings& warnings);

// Where prices are known, or only the expectation is wanted.
ValuationRequest RiskNeutral(ValuationRequest request);
// The request with which a site is valued, quickly, on a model of that method.
absl::StatusOr<ValuationRequest> ForPredictions(const ValuationRequest& request,
                                                CalibrationMethod method);
// Twice the time that the slowest storage takes to fill and to empty, and at least `least`.
absl::Duration UsualLookAhead(const Site& site, absl::Duration least);
inline constexpr absl::Duration kSpotLookAhead = absl::Hours(36);
inline constexpr absl::Duration kNextDay = absl::Hours(24);

}  // namespace storval
