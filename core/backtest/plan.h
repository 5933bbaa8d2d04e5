#pragma once

#include <optional>
#include <vector>

#include "core/backtest/desk.h"
#include "core/backtest/plan_state.h"

namespace storval {

// These mirror the API's PlanRequest and PlanResponse, which define the fields.

struct PlanSettings : TradingSettings {
  absl::Time at;
  std::optional<PlanState<GivenState>> state;
  std::optional<absl::Time> series_start;  // The request's horizon.start.
  std::optional<absl::Time> end;
};

struct PlanResult {
  Horizon horizon;  // In which the bids count their periods.
  absl::Time start;
  Dispatch dispatch;
  std::optional<double> price;
  std::vector<AuctionTrader::Offer> bids;
  PlanState<SiteState> next_state;
  CalibrationMethod method = CalibrationMethod::kAdaptive;
  Warnings warnings;
};

// Errors start with the paths of the API's PlanRequest. Thread-safe.
absl::StatusOr<PlanResult> PlanNow(const PlanSettings& settings, const RunContext& context = {});

}  // namespace storval
