#include "core/backtest/desk.h"

#include <algorithm>

#include "core/base/parallel.h"

namespace storval {
namespace {

// The model's last weeks before the interval `stop`, with the forecasts of the day that holds it.
DayModel DaysBefore(const DayModel& days, const MarketHistory& history, int stop) {
  const int offset = (days.start - history.start) / history.step;
  const int first = std::max(history.FirstOf(history.DayOf(stop) - kRecentDays), offset);
  const int next_day = history.FirstOf(history.DayOf(stop) + 1);
  DayModel recent{.start = history.StartOf(first), .day_start = days.day_start};
  for (const DayModel::Series& series : days.series) {
    const auto part = [&](const std::vector<double>& values, int to) {
      return std::vector<double>(values.begin() + (first - offset), values.begin() + (to - offset));
    };
    recent.series.push_back(
        {series.auction, part(series.prices, stop), part(series.forecasts, next_day)});
  }
  return recent;
}

}  // namespace

Desk::Desk(const TradedSpan& span, const TradingTerms& terms, const RunContext& context)
    : span_(span), context_(context), method_(terms.calibration.method) {
  const ValuationRequest& request = terms.request;
  record_.expected_prices.resize(span.horizon.periods);
  if (!FitsDays(method_)) {
    mean_reverting_.emplace(span, terms.calibration, terms.rhythm, record_, context);
    spot_trader_ = NewSpotTrader(span, request, *mean_reverting_, context);
    return;
  }
  outlook_.emplace(Outlook::OfModel(span.markets, span.horizon.start - kInstant));
  if (request.site.market.auctions.empty()) {
    real_time_.emplace(span, terms.rhythm, request.discretization.nodes == 1, *outlook_, record_);
    spot_trader_ = NewSpotTrader(span, request, *real_time_, context);
  } else {
    auction_trader_ = AuctionTrader::Create(span, request, terms.rhythm, /*rule_of_thumb=*/false,
                                            *outlook_, record_, context);
  }
}

absl::StatusOr<TradingPlan> Desk::MarketBefore(int period, int periods) {
  if (mean_reverting_) return mean_reverting_->OutlookBefore(period, periods);
  const MarketHistory& history = span_.markets;
  if (!days_) {
    STORVAL_ASSIGN_OR_RETURN(days_, Outlook::OfModel(history, span_.horizon.start - kInstant)
                                        .PastDays(history.DayOf(span_.first) - kRecentDays,
                                                  span_.first + span_.horizon.periods, context_));
  }
  const absl::Time start = span_.StartOf(period);
  PriceModel model{.method = method_,
                   .step = history.step,
                   .time_zone = history.time_zone,
                   .history_end = start,
                   .days = DaysBefore(*days_, history, span_.first + period)};
  if (method_ == CalibrationMethod::kRealTime)
    model.days.spread = outlook_->Spread(start - kInstant);
  const Horizon horizon = {start, history.step, periods, history.time_zone};
  TradingPlan plan;
  STORVAL_ASSIGN_OR_RETURN(plan.spot, ApplyDays(model, horizon));
  STORVAL_ASSIGN_OR_RETURN(const PriceChain chain, Discretize(plan.spot, {}, horizon));
  plan.expected_prices = ExpectedSpotPrices(chain, 0, {NodeWeight{}}, 1, periods);
  plan.later_price = MeanPrice(plan.expected_prices);
  return plan;
}

absl::Status Predict(const ValuationRequest& whole, std::span<Prediction> predictions,
                     const RunContext& context) {
  const PlanRequests requests(whole);
  return ParallelFor(context.threads, predictions.size(), [&](int i) {
    Prediction& prediction = predictions[i];
    const absl::StatusOr<ValuationResult> valued =
        requests.Solve(prediction.market, prediction.period, prediction.state,
                       {.intrinsic_value = false}, context);
    if (!valued.ok()) return Within("request", valued.status());
    // To keep the stock from being sold off, it is valued, and that value is taken out again.
    double stock_value = 0;
    const std::vector<Storage>& storages = whole.site.storages;
    const auto per_mwh = [&](int k) {
      return StockValuePerMwh(storages[k], prediction.market.later_price);
    };
    if (prediction.period + prediction.market.expected_prices.size() < whole.site.horizon.periods) {
      prediction.stock_value_per_mwh = per_mwh(0);
      for (int k = 0; k < storages.size(); ++k)
        stock_value += prediction.state.levels_mwh[k] * per_mwh(k);
    }
    prediction.profit = {valued->price.lower - stock_value, valued->price.upper - stock_value};
    prediction.gap_reached = valued->report.stop_reason == StopReason::kGapReached;
    return absl::OkStatus();
  });
}

MarketPrices RealPrices(const TradedSpan& span, const Site& site) {
  const MarketHistory& history = span.markets;
  const std::unique_ptr<DayForecaster> thumb = NewWeekMeanForecaster(history);
  return PricesFrom(span, site, 0, span.horizon.periods, [&](int series) {
    const MarketHistory::Series& real = history.series[series];
    std::vector<double> prices;
    for (int i = span.first; i < span.first + span.horizon.periods; ++i) {
      const std::optional<double> price = real.values[i];
      prices.push_back(price || site.market.auctions.empty()
                           ? price.value_or(0)
                           : thumb->Forecast(series, real.known_at[i], i, i + 1)[0]);
    }
    return prices;
  });
}

}  // namespace storval
