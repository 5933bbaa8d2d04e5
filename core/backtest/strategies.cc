#include "core/backtest/strategies.h"

#include <algorithm>
#include <utility>

#include "core/backtest/history.h"

namespace storval {
namespace {

// Notes what a plan expects of the periods whose prices it has not seen.
void Note(const TradedSpan& span, const TradingPlan& plan, int period, TradingRecord& record) {
  const std::vector<double>& expected = plan.expected_prices;
  const int seen = span.prices()[period] ? 1 : 0;
  std::copy(expected.begin() + seen, expected.end(),
            record.expected_prices.begin() + period + seen);
  ++record.plans;
}

}  // namespace

absl::StatusOr<TradingPlan> PerfectForesight::PlanFrom(int period) {
  const int left = span_.horizon.periods - period;
  const int used =
      std::min(by_month_ ? span_.EndOf<absl::CivilMonth>(period) - period : rhythm_.replan, left);
  std::vector<double> prices;
  for (const std::optional<double>& price :
       span_.prices().subspan(period, std::min(used + rhythm_.look_ahead, left))) {
    prices.push_back(price.value_or(0));
  }
  return TradingPlan{KnownPrices{prices}, prices, used, MeanPrice(prices)};
}

absl::StatusOr<TradingPlan> RuleOfThumb::PlanFrom(int period) {
  const int midnight = span_.EndOf<absl::CivilDay>(period);
  const std::vector<double> prices =
      outlook_.Expected(0, span_.StartOf(period) - kInstant, span_.first + period,
                        span_.first + std::min(midnight + look_ahead_, span_.horizon.periods));
  return TradingPlan{.spot = KnownPrices{prices},
                     .expected_prices = prices,
                     .periods_used = midnight - period,
                     .fixed_schedule = true};
}

MeanRevertingStrategy::MeanRevertingStrategy(const TradedSpan& span,
                                             const CalibrationSettings& calibration,
                                             PlanningRhythm rhythm, TradingRecord& record,
                                             const RunContext& context)
    : span_(span),
      rhythm_(rhythm),
      record_(record),
      context_(context),
      calibrator_(Calibrator::Create(calibration)) {}

absl::Status MeanRevertingStrategy::UpdateModel(int period) {
  const int due = std::min(period, span_.horizon.periods - 1) / rhythm_.refit * rhythm_.refit;
  if (std::exchange(fitted_before_, due) != due) {
    absl::StatusOr<ModelFit> fit = calibrator_->Fit(span_.Before(due), context_);
    if (absl::IsInvalidArgument(fit.status())) {
      return FieldError(span_.start_field, "the prices before ",
                        LocalTime(span_.StartOf(due), span_.horizon.time_zone),
                        " cannot be fitted: ", fit.status().message());
    }
    STORVAL_RETURN_IF_ERROR(fit.status());
    if (record_.fits++ == 0) {
      for (const auto& [code, text] : fit->warnings)
        Warn(record_.warnings, code.c_str(), "At the start: ", text);
    }
    model_ = std::move(fit->model);
    record_.transform = model_.transform;
  }
  if (period > due) calibrator_->Update(span_.Before(period), model_);
  return absl::OkStatus();
}

absl::StatusOr<TradingPlan> MeanRevertingStrategy::MarketFor(int first, int stop) const {
  Horizon horizon = span_.horizon;
  horizon.start = span_.StartOf(first);
  horizon.periods = std::min(stop, horizon.periods) - first;
  STORVAL_ASSIGN_OR_RETURN(MeanReverting market, ApplyModel(model_, horizon));
  std::vector<double> expected = market.expected_prices;
  const double later_price = MeanPrice(expected);
  return TradingPlan{.spot = std::move(market),
                     .expected_prices = std::move(expected),
                     .later_price = later_price};
}

absl::StatusOr<TradingPlan> MeanRevertingStrategy::OutlookBefore(int period, int periods) {
  STORVAL_RETURN_IF_ERROR(UpdateModel(period));
  return MarketFor(period, period + periods);
}

absl::StatusOr<TradingPlan> MeanRevertingStrategy::PlanFrom(int period) {
  // A period's price is seen before its trade, so the plan starts from it.
  STORVAL_RETURN_IF_ERROR(UpdateModel(period + 1));
  const int stop = std::min(rhythm_.NextReplanning(period), span_.EndOf<absl::CivilMonth>(period));
  STORVAL_ASSIGN_OR_RETURN(TradingPlan plan, MarketFor(period, stop + rhythm_.look_ahead));
  plan.periods_used = stop - period;
  const std::optional<double> seen = span_.prices()[period];
  if (seen && model_.LevelOf(seen))
    plan.expected_prices[0] = std::get<MeanReverting>(plan.spot).expected_prices[0] = *seen;
  Note(span_, plan, period, record_);
  return plan;
}

TradingPlan RealTimeStrategy::PlanThrough(int period, int stop) {
  const int next = std::min(rhythm_.NextReplanning(period), span_.horizon.periods);
  const RealTime market = outlook_.RealTimeMarket(
      span_.StartOf(period), span_.first + period,
      span_.first + std::min(std::max(stop, next + rhythm_.look_ahead), span_.horizon.periods));
  TradingPlan plan{market, ExpectedPricesOf(market), next - period};
  plan.later_price = MeanPrice(plan.expected_prices);
  if (expected_only_) plan.spot = KnownPrices{plan.expected_prices};
  Note(span_, plan, period, record_);
  return plan;
}

}  // namespace storval
