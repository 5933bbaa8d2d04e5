#pragma once

#include "core/backtest/history.h"
#include "core/calibration/diagnostics.h"

namespace storval {

struct HistoryFit {
  PriceModel model;
  CalibrationDiagnostics diagnostics;
};

// Fits the model that suits the market to a whole history. Errors start with the paths of the API's
// CalibrateRequest. Thread-safe.
absl::StatusOr<HistoryFit> FitHistory(const PriceSeries& spot, std::span<const NamedSeries> series,
                                      const MarketTerms& market, CalibrationSettings settings,
                                      bool track_record, const RunContext& context);

}  // namespace storval
