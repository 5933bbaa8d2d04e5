#include "core/backtest/track_record.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "core/backtest/desk.h"
#include "core/calibration/calendar.h"

namespace storval {
namespace {

// A horizon that is tried, and how often a valuation over it is made.
struct Trial {
  int days = 0;
  int every_days = 0;
};
constexpr std::array<Trial, 3> kTrials = {{{1, 1}, {7, 3}, {30, 6}}};
constexpr int kDaysOfYear = 365;
constexpr int kDaysToFit = 28;
constexpr int kDaysBetweenFits = 3;
// These keep the work to a second or a few.
constexpr int kMostTriedDays = 2 * kDaysOfYear;
constexpr int kMostTriedSteps = 110'000;
// The fewest whose extremes can stand for an 80% range.
constexpr int kFewestStretches = 4;
constexpr int kMostTriedAuctionDays = kDaysOfYear;
constexpr double kMostGapShare = 0.05;

// It fills in two hours or two steps. With no wear, all that it earns is in proportion to prices.
ValuationRequest ReferenceBattery(const Horizon& horizon) {
  const Storage battery{.capacity_mwh = 2 * std::max(horizon.period_hours(), 1.0),
                        .charge_mw = 1,
                        .discharge_mw = 1,
                        .charge_efficiency = 0.95,
                        .discharge_efficiency = 0.95};
  return {.site = {.horizon = horizon, .storages = {battery}},
          .discretization = {.nodes = 9},
          .solver = {.relative_gap = 0.01}};
}

// What the periods of a valuation earned, with the change of their stock, unless too many of them
// have no price.
std::optional<double> Earned(const TradedSpan& span, std::span<const TradedPeriod> traded,
                             const Prediction& valuation) {
  const int periods = valuation.market.expected_prices.size();
  const int first = valuation.period;
  const auto prices = span.prices().subspan(first, periods);
  if (std::ranges::count(prices, std::optional<double>()) > kMostGapShare * periods)
    return std::nullopt;
  const double start_mwh = first > 0 ? traded[first - 1].level_mwh : 0;
  double sum = (traded[first + periods - 1].level_mwh - start_mwh) * valuation.stock_value_per_mwh;
  for (const TradedPeriod& period : traded.subspan(first, periods)) sum += period.cash_flow();
  return sum;
}

// Of n independent ratios, the k-th lowest is above the next one with probability k / (n + 1), and
// it lies at their quantile (k - 1/2) / n. For a probability of 0.1 that is 0.1 - 0.4 / n.
TrackRecord RecordOf(int days, int stretches, std::vector<double> ratios) {
  std::ranges::sort(ratios);
  const auto quantile = [&](double share) {
    const double position = share * (ratios.size() - 1);
    return std::lerp(ratios[std::floor(position)], ratios[std::ceil(position)],
                     position - std::floor(position));
  };
  const double tail = std::max(0.1 - 0.4 / stretches, 0.0);
  return {.length = absl::Hours(24 * days),
          .low = std::clamp(quantile(tail), 0.0, 1.0),
          .high = std::clamp(quantile(1 - tail), 1.0, kMostModelError),
          .stretches = stretches};
}

// Trades through the span, and values the horizons that are due on the way.
absl::StatusOr<std::vector<TrackRecord>> TryPastValuations(const TradedSpan& span,
                                                           const TradingTerms& terms,
                                                           const RunContext& context) {
  const int day = StepsPerDay(span.horizon.period);
  Desk desk(span, terms, context);
  std::array<std::vector<Prediction>, kTrials.size()> valuations;
  const auto value_horizons = [&](int period, const SiteState& state) {
    for (int trial = 0; trial < kTrials.size(); ++trial) {
      const int periods = kTrials[trial].days * day;
      if (period % (kTrials[trial].every_days * day) != 0 || periods < 7 ||
          period + periods > span.horizon.periods) {
        continue;
      }
      STORVAL_ASSIGN_OR_RETURN(TradingPlan market, desk.MarketBefore(period, periods));
      valuations[trial].push_back({period, state, std::move(market)});
    }
    return absl::OkStatus();
  };
  const Site& site = terms.request.site;
  STORVAL_ASSIGN_OR_RETURN(
      const std::vector<TradedPeriod> traded,
      TradeThrough(site, RealPrices(span, site), desk.trader(), context, value_horizons));
  std::vector<TrackRecord> records;
  for (int trial = 0; trial < kTrials.size(); ++trial) {
    STORVAL_RETURN_IF_ERROR(Predict(terms.request, valuations[trial], context));
    const auto [days, every_days] = kTrials[trial];
    std::vector<double> ratios;
    for (const Prediction& valuation : valuations[trial]) {
      const std::optional<double> earned = Earned(span, traded, valuation);
      const double profit = valuation.profit.middle();
      if (earned && profit > 0) ratios.push_back(*earned / profit);
    }
    const int stretches = ratios.empty() ? 0 : 1 + (ratios.size() - 1) * every_days / days;
    if (stretches >= kFewestStretches)
      records.push_back(RecordOf(days, stretches, std::move(ratios)));
  }
  return records;
}

// The battery trades in the market's auctions, in the last part of the history's first `stop`
// intervals.
absl::StatusOr<std::vector<TrackRecord>> TryLastYears(const MarketHistory& history, int stop,
                                                      const MarketTerms& market,
                                                      const CalibrationSettings& settings,
                                                      const RunContext& context) {
  const int day = StepsPerDay(history.step);
  const bool auctions = settings.method == CalibrationMethod::kAuctionPrices;
  const int most =
      std::min((auctions ? kMostTriedAuctionDays : kMostTriedDays) * day, kMostTriedSteps);
  int oldest = std::max(stop - most, 0);
  while (oldest < stop && !history.series[0].values[oldest]) ++oldest;
  const int first = history.FirstOf(history.DayOf(oldest) + kDaysToFit);
  if (stop - first < kFewestStretches * day) return std::vector<TrackRecord>();
  TradedSpan span(history, first, stop - first);
  span.oldest = oldest;
  TradingTerms terms = {ReferenceBattery(span.horizon),
                        settings,
                        {.refit = kDaysBetweenFits * day,
                         .replan = FitsDays(settings.method) ? std::max(day / 4, 1) : day,
                         .look_ahead = std::max(day, 7)}};
  if (FitsDays(settings.method)) terms.request.discretization.nodes = auctions ? 1 : 0;
  if (auctions && market.spot_limit_mw == 0) terms.request.site.market.spot_limit_mw = 0;
  for (Auction auction : market.auctions) {
    if (!auctions || !auction.prices.empty()) continue;
    auction.committed_mw.clear();
    auction.backed = true;
    auction.limit_mw.reset();
    auction.min_bid_mw = auction.lot_mw = 0;
    terms.request.site.market.auctions.push_back(auction);
  }
  return TryPastValuations(span, terms, context);
}

// No history holds enough years to try valuations over one. A year's valuation rests on the last
// year, so what the other years offered is held against what that one did.
absl::StatusOr<std::optional<TrackRecord>> CompareYears(const PriceSeriesView& history,
                                                        const RunContext& context) {
  constexpr int kStartsPerYear = 4;
  const int year = kDaysOfYear * StepsPerDay(history.step);
  std::vector<double> values;
  for (int stop = history.size(); stop >= year; stop -= year / kStartsPerYear) {
    KnownPrices known;
    for (const std::optional<double>& price : history.Slice(stop - year, stop).prices) {
      if (price) known.prices.push_back(*price);
    }
    if (known.prices.size() < (1 - kMostGapShare) * year) {
      if (values.empty()) break;
      continue;
    }
    ValuationRequest request = ReferenceBattery(
        {.period = history.step, .periods = static_cast<int>(known.prices.size())});
    request.spot = std::move(known);
    STORVAL_ASSIGN_OR_RETURN(const ValuationResult valued,
                             Value(request, {.intrinsic_value = false}, context));
    values.push_back(valued.price.middle() / request.site.horizon.periods);
  }
  if (values.size() < 2 || !(values[0] > 0)) return std::nullopt;
  const double last = values[0];
  for (double& value : values) value /= last;
  return RecordOf(kDaysOfYear, 1 + (values.size() - 1) / kStartsPerYear, values);
}

// Between two records, by the logarithm of the length.
ModelError ErrorAt(std::span<const TrackRecord> records, absl::Duration length) {
  const auto longer = std::ranges::lower_bound(records, length, {}, &TrackRecord::length);
  const TrackRecord& above = longer == records.end() ? records.back() : *longer;
  const TrackRecord& below = longer == records.begin() ? above : *std::prev(longer);
  if (&above == &below) return {above.low, above.high};
  const double share = std::log(absl::FDivDuration(length, below.length)) /
                       std::log(absl::FDivDuration(above.length, below.length));
  return {std::lerp(below.low, above.low, share), std::lerp(below.high, above.high, share)};
}

}  // namespace

absl::StatusOr<std::vector<TrackRecord>> MeasureTrackRecord(const MarketHistory& history, int stop,
                                                            const MarketTerms& market,
                                                            const CalibrationSettings& settings,
                                                            const RunContext& context) {
  const RunContext quiet = context.Quiet();
  absl::StatusOr<std::vector<TrackRecord>> records =
      TryLastYears(history, stop, market, settings, quiet);
  STORVAL_RETURN_IF_ERROR(context.CheckInterruption());
  // A part of the history may not fit where the whole does. ModelErrorOver then warns.
  if (!records.ok()) return std::vector<TrackRecord>();
  if (records->empty() || records->back().length < absl::Hours(24 * kTrials.back().days))
    return records;
  const absl::StatusOr<std::optional<TrackRecord>> compared =
      CompareYears(history.All(LeadingSeries(history)).Slice(0, stop), quiet);
  STORVAL_RETURN_IF_ERROR(context.CheckInterruption());
  if (std::optional<TrackRecord> years = compared.value_or(std::nullopt)) {
    years->low = std::min(years->low, records->back().low);
    years->high = std::max(years->high, records->back().high);
    records->push_back(*years);
  }
  return records;
}

std::optional<ModelError> ModelErrorOver(const PriceModel& model, const Horizon& horizon,
                                         Warnings& warnings) {
  constexpr double kStretchOfTrial = 1.5;
  const absl::Duration length = horizon.periods * horizon.period;
  const absl::Duration reach = std::max(length, horizon.start + length - model.history_end);
  const std::vector<TrackRecord>& records = model.track_record;
  absl::Duration tried;
  for (const TrackRecord& record : records) {
    if (record.stretches >= kFewestStretches) tried = record.length;
  }
  if (reach > kStretchOfTrial * tried) {
    if (tried < absl::Hours(24 * kTrials.back().days)) {
      Warn(warnings, "NO_MODEL_RANGE",
           "The price has no model_range: the history is too short, or its fit has no track "
           "record, to "
           "show how far a valuation over this horizon may be from what is then earned. Over a "
           "month "
           "that is often a third. Half a year of history gives a range.");
      return std::nullopt;
    }
    Warn(warnings, "MODEL_RANGE_UNTESTED",
         "The history is too short to test valuations further ahead than ", tried / absl::Hours(24),
         " days. Over this horizon what is earned can lie far outside the model_range.");
  }
  // A short horizon far ahead has the errors of both.
  const ModelError own = ErrorAt(records, length);
  const ModelError ahead = ErrorAt(records, reach);
  return ModelError{std::min(own.low, ahead.low), std::max(own.high, ahead.high)};
}

}  // namespace storval
