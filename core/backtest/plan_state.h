#pragma once

#include <optional>

#include "core/backtest/trading.h"
#include "core/valuation/policy.h"

namespace storval {

// Older prices than this are refused, and so is a state.
inline constexpr int kMostStaleDays = 7;

// Mirrors the API's PlanState message, which defines the fields.
template <typename State>
struct PlanState {
  absl::Time time;
  State site;
  std::optional<absl::Time> first_time;
  std::optional<absl::Time> planned_at;
  State planned_from;
};

// The state at the start of `period`, which holds the time `at`. It brings the trader there, on the
// plan that it was following. Errors start with "state".
absl::StatusOr<SiteState> CatchUp(const PlanState<GivenState>& given, const Site& site, int period,
                                  absl::Time at, Trader& trader, const RunContext& context,
                                  Warnings& warnings);

}  // namespace storval
