#pragma once

#include "core/backtest/terms.h"
#include "server/api/price_model.h"
#include "server/api/warnings.h"

namespace storval::api {

// Sets the settings' history and series, and adds to their request's doubts.
absl::Status ReadHistory(const v1::PriceHistory& proto, TradingSettings& settings);
// A request whose horizon and prices a history gives.
absl::StatusOr<ValuationRequest> ReadTradedSite(v1::ValueRequest proto);

// The fields that BacktestRequest and PlanRequest share.
template <typename Proto>
absl::Status ReadTradingSettings(const Proto& proto, TradingSettings& settings) {
  STORVAL_ASSIGN_OR_RETURN(settings.request, Under("request", ReadTradedSite(proto.request())));
  STORVAL_RETURN_IF_ERROR(Within("history", ReadHistory(proto.history(), settings)));
  STORVAL_ASSIGN_OR_RETURN(const CalibrationSettings calibration,
                           Under("calibration", FromProto(proto.calibration())));
  settings.method = calibration.method;
  settings.transform = calibration.transform;
  STORVAL_RETURN_IF_ERROR(ReadIfSet("refit_interval", proto.has_refit_interval(),
                                    proto.refit_interval(), settings.refit_interval));
  STORVAL_RETURN_IF_ERROR(ReadIfSet("replan_interval", proto.has_replan_interval(),
                                    proto.replan_interval(), settings.replan_interval));
  return ReadIfSet("look_ahead", proto.has_look_ahead(), proto.look_ahead(), settings.look_ahead);
}

}  // namespace storval::api
