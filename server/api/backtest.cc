#include "server/api/backtest.h"

#include "core/backtest/backtest.h"
#include "server/api/decide.h"
#include "server/api/history.h"
#include "server/api/value.h"
#include "server/api/warnings.h"

namespace storval::api {
namespace {

absl::StatusOr<BacktestSettings> ReadBacktestSettings(const v1::BacktestRequest& proto) {
  BacktestSettings settings;
  STORVAL_RETURN_IF_ERROR(ReadTradingSettings(proto, settings));
  STORVAL_RETURN_IF_ERROR(ReadIfSet("start", proto.has_start(), proto.start(), settings.start));
  STORVAL_RETURN_IF_ERROR(ReadIfSet("end", proto.has_end(), proto.end(), settings.end));
  return settings;
}

// The whole and each month have these fields.
template <typename Proto>
void WriteEarnings(const BacktestResult::Earnings& earnings, Proto& proto) {
  proto.set_profit(earnings.profit);
  proto.set_perfect_foresight_profit(earnings.perfect_foresight_profit);
  proto.set_rule_of_thumb_profit(earnings.rule_of_thumb_profit);
  proto.set_predicted_profit(earnings.predicted_profit);
  proto.set_cycles(earnings.cycles);
  for (const BacktestResult::Market& market : earnings.markets) {
    v1::BacktestResponse::MarketEarnings& entry = *proto.add_markets();
    entry.set_name(market.name);
    entry.set_profit(market.profit);
    entry.set_perfect_foresight_profit(market.perfect_foresight_profit);
    entry.set_rule_of_thumb_profit(market.rule_of_thumb_profit);
  }
}

void WriteBacktestDispatch(const Site& site, const BacktestResult& result,
                           v1::BacktestResponse& response) {
  for (const BacktestResult::Period& period : result.dispatch) {
    v1::BacktestResponse::Period& proto = *response.add_dispatch();
    *proto.mutable_start() = ToProto(result.horizon.StartOf(response.dispatch_size()));
    if (period.price) proto.set_price(*period.price);
    proto.set_expected_price(period.expected_price);
    proto.set_charge_mwh(period.charge_mwh);
    proto.set_discharge_mwh(period.discharge_mwh);
    proto.set_level_mwh(period.level_mwh);
    proto.set_profit(period.profit);
    if (period.deliveries.empty()) continue;
    proto.set_spot_trade_mwh(period.spot_trade_mwh);
    *proto.mutable_deliveries() = ToProto(site, period.deliveries);
  }
}

}  // namespace

absl::StatusOr<v1::BacktestResponse> Backtest(const v1::BacktestRequest& request,
                                              const RunContext& context) {
  const absl::Time started = context.Now();
  STORVAL_ASSIGN_OR_RETURN(const BacktestSettings settings, ReadBacktestSettings(request));
  STORVAL_ASSIGN_OR_RETURN(const BacktestResult result, storval::Backtest(settings, context));
  v1::BacktestResponse response;
  WriteEarnings(result.total, response);
  if (const double most = result.total.perfect_foresight_profit; most > 1e-9) {
    response.set_captured_share(result.total.profit / most);
    response.set_rule_of_thumb_share(result.total.rule_of_thumb_profit / most);
  }
  *response.mutable_horizon() = ToProto(result.horizon);
  for (const BacktestResult::Month& month : result.months) {
    v1::BacktestResponse::Month& proto = *response.add_months();
    proto.set_month(absl::FormatCivilTime(month.month));
    WriteEarnings(month.earnings, proto);
    proto.set_mean_price(month.mean_price);
    proto.set_predicted_mean_price(month.predicted_mean_price);
  }
  if (request.include_dispatch()) WriteBacktestDispatch(settings.request.site, result, response);
  response.set_mean_forecast_error(result.mean_forecast_error);
  response.mutable_calibration()->set_method(ToProto(result.method));
  if (!FitsDays(result.method))
    response.mutable_calibration()->set_transform(ToProto(result.transform));
  response.set_fits(result.fits);
  response.set_plans(result.plans);
  WriteWarnings(result.warnings, response);
  *response.mutable_solve_time() = ToProto(context.Now() - started);
  return response;
}

}  // namespace storval::api
