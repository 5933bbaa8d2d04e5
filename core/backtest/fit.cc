#include "core/backtest/fit.h"

#include <cmath>

#include "core/backtest/terms.h"
#include "core/backtest/track_record.h"
#include "core/calibration/calendar.h"
#include "core/calibration/methods.h"
#include "core/calibration/outlook.h"
#include "core/storage/auctions.h"

namespace storval {
namespace {

constexpr int kHoursOfDay = 24;
// The first days' forecasts rest on too little to stand for later ones.
constexpr int kDaysToLearn = 14;

// The terms that say when the prices are known must be valid.
absl::Status ValidateForFit(const MarketTerms& market, const MarketHistory& history) {
  Site site{.horizon = {history.start, history.step, 1, history.time_zone},
            .market = {.auctions = market.auctions, .spot_limit_mw = market.spot_limit_mw}};
  for (Auction& auction : site.market.auctions) {
    if (!auction.prices.empty()) auction.product_length = absl::ZeroDuration();
    auction.prices.clear();
    auction.committed_mw.clear();
  }
  return ValidateAuctions(site);
}

CalibrationDiagnostics::Forecast JudgeForecasts(const MarketHistory& history, const DayModel& days,
                                                const DayModel::Series& made) {
  const std::string name = made.auction.empty() ? kOtherIncomes[kSpotIncome] : made.auction;
  const int series = std::ranges::find(history.series, name, &MarketHistory::Series::name) -
                     history.series.begin();
  const MarketHistory::Series& real = history.series[series];
  const std::unique_ptr<DayForecaster> thumb = NewWeekMeanForecaster(history);
  const int offset = (days.start - history.start) / history.step;
  const int stop = offset + made.prices.size();
  WeightedMean size;
  WeightedMean error;
  WeightedMean thumb_error;
  std::vector<WeightedMean> by_hour(kHoursOfDay);
  for (int first = offset; first < stop;) {
    const int next = std::clamp(history.FirstOf(history.DayOf(first) + 1), first + 1, stop);
    const std::vector<double> means =
        thumb->Forecast(series, real.known_at[first] - kInstant, first, next);
    for (int i = first; i < next; ++i) {
      const std::optional<double> price = real.values[i];
      if (!price) continue;
      const double missed = std::abs(*price - made.forecasts[i - offset]);
      size.Add(std::abs(*price));
      error.Add(missed);
      thumb_error.Add(std::abs(*price - means[i - first]));
      by_hour[absl::ToCivilHour(history.StartOf(i), history.time_zone).hour()].Add(missed);
    }
    first = next;
  }
  CalibrationDiagnostics::Forecast judged = {
      name, size.mean().value_or(0), error.mean().value_or(0), thumb_error.mean().value_or(0)};
  for (const WeightedMean& hour : by_hour) judged.error_by_hour.push_back(hour.mean().value_or(0));
  return judged;
}

absl::StatusOr<HistoryFit> FitDayModel(const MarketHistory& history, int stop,
                                       CalibrationMethod method, const RunContext& context) {
  STORVAL_RETURN_IF_ERROR(CheckHistoryBefore(history, stop, "history"));
  HistoryFit fit{.model = {.method = method,
                           .step = history.step,
                           .time_zone = history.time_zone,
                           .history_end = history.StartOf(stop)}};
  int first = 0;  // From which on every market has prices.
  for (int i = 0; i < history.MarketCount(); ++i) {
    const auto& values = history.series[i].values;
    first = std::max<int>(
        first, std::ranges::find_if(values, &std::optional<double>::has_value) - values.begin());
    fit.diagnostics.prices_used += history.All(i).Slice(0, stop).CountPriced();
  }
  const int days = history.DayOf(stop) - history.DayOf(first);
  if (days < kDaysToLearn + kRecentDays) {
    Warn(fit.model.doubts, "SHORT_HISTORY", "The markets have only ", days,
         " days of prices together, and the model needs six weeks to be of use.");
  }
  const int kept = std::clamp(std::max(days - kDaysToLearn, days / 2), 1, kMostModelDays);
  Outlook outlook = Outlook::OfModel(history, fit.model.history_end);
  STORVAL_ASSIGN_OR_RETURN(fit.model.days,
                           outlook.PastDays(history.DayOf(stop) - kept, stop, context));
  for (const DayModel::Series& series : fit.model.days.series)
    fit.diagnostics.forecasts.push_back(JudgeForecasts(history, fit.model.days, series));
  if (const std::optional<int> day_ahead = outlook.day_ahead_series())
    fit.diagnostics.day_ahead_series = history.series[*day_ahead].name;
  return fit;
}

absl::StatusOr<HistoryFit> FitMeanReversion(const PriceSeriesView& history,
                                            const CalibrationSettings& settings,
                                            const RunContext& context) {
  STORVAL_ASSIGN_OR_RETURN(ModelFit fit, Calibrator::Create(settings)->Fit(history, context));
  STORVAL_ASSIGN_OR_RETURN(CalibrationDiagnostics diagnostics, Diagnose(fit, context));
  fit.model.doubts = fit.warnings;
  return HistoryFit{std::move(fit.model), std::move(diagnostics)};
}

}  // namespace

absl::StatusOr<HistoryFit> FitHistory(const PriceSeries& spot, std::span<const NamedSeries> series,
                                      const MarketTerms& market, CalibrationSettings settings,
                                      bool track_record, const RunContext& context) {
  STORVAL_ASSIGN_OR_RETURN(MarketHistory history,
                           AlignHistory(spot, series, market, settings.time_zone));
  STORVAL_RETURN_IF_ERROR(ValidateForFit(market, history));
  STORVAL_ASSIGN_OR_RETURN(settings.method, ChooseMethod(settings, history));
  const int stop = EndOfPrices(history, history.size());
  // A valuation bids for the day after the history, so it must not see that day's results.
  for (MarketHistory::Series& each : history.series) {
    if (settings.method == CalibrationMethod::kAuctionPrices &&
        each.kind != MarketHistory::Kind::kDriver)
      each.values.resize(stop);
  }
  ScheduleHistory(series, market, stop, 2 * StepsPerDay(history.step), history);
  STORVAL_ASSIGN_OR_RETURN(HistoryFit fit,
                           FitsDays(settings.method)
                               ? FitDayModel(history, stop, settings.method, context)
                               : FitMeanReversion(spot.view(), settings, context));
  if (track_record) {
    STORVAL_ASSIGN_OR_RETURN(fit.model.track_record,
                             MeasureTrackRecord(history, stop, market, settings, context));
  }
  return fit;
}

}  // namespace storval
