#include "server/api/calibrate.h"

#include <algorithm>

#include "core/base/field_checker.h"
#include "core/calibration/diagnostics.h"
#include "server/api/price_model.h"
#include "server/api/site.h"
#include "server/api/spot_model.h"

namespace storval::api {
namespace {

void WriteDiagnostics(const CalibrationDiagnostics& diagnostics,
                      v1::CalibrationDiagnostics& proto) {
  proto.set_prices_used(diagnostics.prices_used);
  proto.set_prices_left_out(diagnostics.prices_left_out);
  proto.set_seasonal_share(diagnostics.seasonal_share);
  if (diagnostics.half_life) *proto.mutable_half_life() = ToProto(*diagnostics.half_life);
  for (const CalibrationDiagnostics::Bin& bin : diagnostics.residual_histogram) {
    v1::CalibrationDiagnostics::Bin& bar = *proto.add_residual_histogram();
    bar.set_low(bin.low);
    bar.set_high(bin.high);
    bar.set_count(bin.count);
    bar.set_normal_count(bin.normal_count);
  }
  proto.set_residual_excess_kurtosis(diagnostics.residual_excess_kurtosis);
  CopyInto(diagnostics.deviation_autocorrelation, proto.mutable_deviation_autocorrelation());
  CopyInto(diagnostics.residual_autocorrelation, proto.mutable_residual_autocorrelation());
}

// Adds the fit's diagnostics and warnings to `response`.
absl::StatusOr<PriceModel> FitHistory(const v1::CalibrateRequest& request,
                                      const RunContext& context, v1::CalibrateResponse& response) {
  STORVAL_ASSIGN_OR_RETURN(const PriceSeries history,
                           Under("history", FromProto(request.history())));
  STORVAL_ASSIGN_OR_RETURN(CalibrationSettings settings,
                           Under("calibration", FromProto(request.calibration())));
  STORVAL_ASSIGN_OR_RETURN(settings.time_zone,
                           ReadTimeZone("horizon.time_zone", request.horizon().time_zone()));
  STORVAL_ASSIGN_OR_RETURN(ModelFit fit,
                           Calibrator::Create(settings)->Fit(history.view(), context));
  STORVAL_ASSIGN_OR_RETURN(const CalibrationDiagnostics diagnostics, Diagnose(fit, context));
  WriteDiagnostics(diagnostics, *response.mutable_diagnostics());
  for (const std::string& warning : fit.warnings) response.add_warnings(warning);
  if (request.horizon().time_zone().empty()) {
    response.add_warnings(
        "No time zone is given, so the daily patterns follow UTC and blur where the market has "
        "summer time.");
  }
  return std::move(fit.model);
}

absl::StatusOr<PriceModel> ReadSavedModel(const v1::CalibrateRequest& request) {
  if (!request.has_model()) return FieldError("history", "is required, unless model is given");
  if (request.calibration().ByteSizeLong() > 0)
    return FieldError("calibration", "does not apply to a saved model");
  STORVAL_ASSIGN_OR_RETURN(PriceModel model, Under("model", FromProto(request.model())));
  STORVAL_RETURN_IF_ERROR(Within("model", Validate(model)));
  return model;
}

absl::StatusOr<Horizon> CompleteHorizon(const v1::CalibrateRequest& request,
                                        const PriceModel& model) {
  v1::Horizon proto = request.horizon();
  if (!proto.has_start()) *proto.mutable_start() = ToProto(model.history_end);
  if (!proto.has_period()) *proto.mutable_period() = ToProto(model.step);
  if (proto.time_zone().empty()) proto.set_time_zone(model.time_zone.name());
  if (proto.periods() == 0) proto.set_periods(request.expected_prices_size());
  STORVAL_ASSIGN_OR_RETURN(Horizon horizon, Under("horizon", FromProto(proto)));
  if (horizon.periods == 0) {
    horizon.periods =
        std::max<int>(absl::Hours(30 * 24) / std::max(horizon.period, absl::Seconds(1)), 1);
  }
  return horizon;
}

}  // namespace

absl::StatusOr<v1::CalibrateResponse> Calibrate(const v1::CalibrateRequest& request,
                                                const RunContext& context) {
  v1::CalibrateResponse response;
  STORVAL_ASSIGN_OR_RETURN(const PriceModel model, request.has_history()
                                                       ? FitHistory(request, context, response)
                                                       : ReadSavedModel(request));
  STORVAL_ASSIGN_OR_RETURN(const Horizon horizon, CompleteHorizon(request, model));
  STORVAL_ASSIGN_OR_RETURN(MeanReverting market, ApplyModel(model, horizon));
  const bool has_forward_curve = !request.expected_prices().empty();
  if (has_forward_curve) {
    market.expected_prices = VectorOf(request.expected_prices());
    FieldChecker check;
    check.Series("expected_prices", market.expected_prices, horizon.periods,
                 model.transform == Transform::kLogarithm ? kPositive : kAnyNumber);
    STORVAL_RETURN_IF_ERROR(check.status());
  }
  if (const absl::Status usable = Validate(market, horizon); !usable.ok()) {
    return FieldError(request.has_model() ? "model" : "history",
                      "gives a market that cannot be valued: ", usable.message());
  }
  *response.mutable_model() = ToProto(model);
  *response.mutable_horizon() = ToProto(horizon);
  *response.mutable_spot()->mutable_mean_reverting() = ToProto(market);
  for (const std::string& doubt : DoubtsAbout(model, horizon, has_forward_curve))
    response.add_warnings(doubt);
  return response;
}

}  // namespace storval::api
