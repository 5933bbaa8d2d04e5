#pragma once

#include <optional>
#include <vector>

#include "core/base/warning.h"
#include "core/calibration/calibrator.h"
#include "core/calibration/market_history.h"
#include "core/valuation/request.h"

// How far a method's valuations were from what was then earned. docs/calibration.md has the method.
namespace storval {

// An entry for each length of horizon that the history holds often enough, shortest first. The
// history is scheduled, and its prices end before the interval `stop`.
absl::StatusOr<std::vector<TrackRecord>> MeasureTrackRecord(const MarketHistory& history, int stop,
                                                            const MarketTerms& market,
                                                            const CalibrationSettings& settings,
                                                            const RunContext& context);

// What the model's record says of a horizon. Where it says nothing, or too little, a warning does.
std::optional<ModelError> ModelErrorOver(const PriceModel& model, const Horizon& horizon,
                                         Warnings& warnings);

}  // namespace storval
