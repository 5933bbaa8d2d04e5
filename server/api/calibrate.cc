#include "server/api/calibrate.h"

#include <algorithm>
#include <utility>

#include "core/backtest/fit.h"
#include "core/backtest/track_record.h"
#include "core/base/field_checker.h"
#include "core/calibration/forward_curve.h"
#include "server/api/history.h"
#include "server/api/site.h"
#include "server/api/spot_model.h"
#include "server/api/warnings.h"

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
  for (const CalibrationDiagnostics::Forecast& forecast : diagnostics.forecasts) {
    v1::CalibrationDiagnostics::Forecast& entry = *proto.add_forecasts();
    entry.set_name(forecast.name);
    entry.set_mean_size(forecast.mean_size);
    entry.set_mean_error(forecast.mean_error);
    entry.set_rule_of_thumb_error(forecast.rule_of_thumb_error);
    CopyInto(forecast.error_by_hour, entry.mutable_error_by_hour());
  }
  proto.set_day_ahead_series(diagnostics.day_ahead_series);
}

// Adds the fit's diagnostics to `response`.
absl::StatusOr<PriceModel> FitRequest(const v1::CalibrateRequest& request,
                                      const RunContext& context, v1::CalibrateResponse& response) {
  TradingSettings given;
  STORVAL_RETURN_IF_ERROR(Within("history", ReadHistory(request.history(), given)));
  STORVAL_ASSIGN_OR_RETURN(const MarketTerms market, Under("market", FromProto(request.market())));
  STORVAL_ASSIGN_OR_RETURN(CalibrationSettings settings,
                           Under("calibration", FromProto(request.calibration())));
  STORVAL_ASSIGN_OR_RETURN(settings.time_zone,
                           ReadTimeZone("horizon.time_zone", request.horizon().time_zone()));
  STORVAL_ASSIGN_OR_RETURN(HistoryFit fit, FitHistory(given.history, given.series, market, settings,
                                                      !request.skip_model_range(), context));
  WriteDiagnostics(fit.diagnostics, *response.mutable_diagnostics());
  Warnings& doubts = fit.model.doubts;
  doubts.insert(doubts.begin(), given.request.doubts.begin(), given.request.doubts.end());
  if (request.horizon().time_zone().empty()) {
    Warn(doubts, "NO_TIME_ZONE",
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

absl::StatusOr<std::vector<ForwardQuote>> ReadQuotes(const v1::CalibrateRequest& request) {
  std::vector<ForwardQuote> quotes;
  for (const v1::ForwardQuote& proto : request.forward_quotes()) {
    const std::string path = Indexed("forward_quotes", quotes.size());
    if (!v1::ForwardQuote::Load_IsValid(proto.load()))
      return UnknownEnumValue(path + ".load", proto.load());
    if (!proto.has_price()) return FieldError(path + ".price", "is required");
    const int load = std::max<int>(proto.load() - v1::ForwardQuote::BASE, 0);
    quotes.push_back({proto.delivery(), static_cast<ForwardQuote::Load>(load), proto.price()});
  }
  return quotes;
}

// Replaces the market's expectations with the request's curve or quotes, if it has any.
absl::Status FollowForwardPrices(const v1::CalibrateRequest& request, const PriceModel& model,
                                 const Horizon& horizon, MeanReverting& market,
                                 Warnings& warnings) {
  const Range range = model.transform == Transform::kLogarithm ? kPositive : kAnyNumber;
  const bool quoted = !request.forward_quotes().empty();
  FieldChecker check;
  check.Require(quoted || !request.has_peak_hours(), "peak_hours",
                "applies only to forward_quotes");
  if (!request.expected_prices().empty()) {
    const std::vector<double> own =
        std::exchange(market.expected_prices, VectorOf(request.expected_prices()));
    check.Require(!quoted, "forward_quotes", "cannot be given beside expected_prices");
    check.Series("expected_prices", market.expected_prices, horizon.periods, range);
    if (check.ok()) WarnOfFlatCurve(market.expected_prices, own, horizon, warnings);
  } else if (quoted) {
    PeakHours hours;
    if (const v1::PeakHours& given = request.peak_hours(); request.has_peak_hours()) {
      hours = {given.start_hour(), given.end_hour(),
               given.days_per_week() == 0 ? hours.days_per_week : given.days_per_week()};
    }
    STORVAL_ASSIGN_OR_RETURN(const std::vector<ForwardQuote> quotes, ReadQuotes(request));
    STORVAL_ASSIGN_OR_RETURN(market.expected_prices,
                             ShapeForwardCurve(model, horizon, quotes, hours, warnings));
    check.Require(std::ranges::all_of(market.expected_prices,
                                      [&](double price) { return range.Contains(price); }),
                  "forward_quotes", "give expected prices that the model's transform cannot take");
  }
  return check.status();
}

absl::StatusOr<SpotModel> MarketOver(const v1::CalibrateRequest& request, const PriceModel& model,
                                     const Horizon& horizon, Warnings& warnings) {
  if (!FitsDays(model.method)) {
    STORVAL_ASSIGN_OR_RETURN(MeanReverting market, ApplyModel(model, horizon));
    STORVAL_RETURN_IF_ERROR(FollowForwardPrices(request, model, horizon, market, warnings));
    return SpotModel(std::move(market));
  }
  FieldChecker check;
  const char* why =
      "applies only to the methods ADAPTIVE and PAPER, which take no auctions or drivers";
  check.Require(request.expected_prices().empty(), "expected_prices", why);
  check.Require(request.forward_quotes().empty(), "forward_quotes", why);
  check.Require(!request.has_peak_hours(), "peak_hours", why);
  STORVAL_RETURN_IF_ERROR(check.status());
  return ApplyDays(model, horizon);
}

}  // namespace

absl::StatusOr<v1::CalibrateResponse> Calibrate(const v1::CalibrateRequest& request,
                                                const RunContext& context) {
  v1::CalibrateResponse response;
  STORVAL_ASSIGN_OR_RETURN(const PriceModel model, request.has_history()
                                                       ? FitRequest(request, context, response)
                                                       : ReadSavedModel(request));
  STORVAL_ASSIGN_OR_RETURN(const Horizon horizon, CompleteHorizon(request, model));
  const bool has_own_curve = !request.expected_prices().empty();
  Warnings warnings =
      DoubtsAbout(model, horizon, has_own_curve || !request.forward_quotes().empty());
  STORVAL_ASSIGN_OR_RETURN(const SpotModel market, MarketOver(request, model, horizon, warnings));
  if (const absl::Status usable = Validate(market, horizon); !usable.ok()) {
    return FieldError(request.has_model() ? "model" : "history",
                      "gives a market that cannot be valued: ", usable.message());
  }
  *response.mutable_model() = ToProto(model);
  *response.mutable_horizon() = ToProto(horizon);
  v1::SpotModel& spot = *response.mutable_spot();
  if (const auto* days = std::get_if<ForecastDays>(&market)) {
    *spot.mutable_forecast_days() = ToProto(*days);
  } else if (const auto* real_time = std::get_if<RealTime>(&market)) {
    *spot.mutable_real_time() = ToProto(*real_time);
  } else {
    *spot.mutable_mean_reverting() = ToProto(std::get<MeanReverting>(market));
  }
  if (has_own_curve && !request.skip_model_range()) {
    Warn(warnings, "NO_MODEL_RANGE",
         "The history cannot show how good the expected_prices are, so the price has no "
         "model_range.");
  } else if (!request.skip_model_range()) {
    if (const std::optional<ModelError> error = ModelErrorOver(model, horizon, warnings)) {
      spot.mutable_model_error()->set_low(error->low);
      spot.mutable_model_error()->set_high(error->high);
    }
  }
  *spot.mutable_doubts() = ToDoubts(warnings);
  WriteWarnings(warnings, response);
  return response;
}

}  // namespace storval::api
