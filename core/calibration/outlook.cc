#include "core/calibration/outlook.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/base/field_checker.h"
#include "core/calibration/calendar.h"
#include "core/calibration/methods.h"

namespace storval {
namespace {

// Until an auction has closed, the spot price is expected to be that auction's, as bets on the
// spread lose. It leans this far to its mean, so that the auction gets the schedule's trades.
constexpr double kHedgingLean = 0.02;
constexpr int kDaysToCompare = 90;
constexpr int kDaysOfMidnightForecasts = 365;

// The energy auction nearest to the spot price, or else a driver that is nearer to it than 0 is.
std::optional<int> FindDayAhead(const MarketHistory& history, int spot, absl::Time since) {
  using enum MarketHistory::Kind;
  const PriceSeriesView prices = history.Known(spot, since);
  const MarketHistory::Kind kind = history.Find(kEnergy) ? kEnergy : kDriver;
  std::optional<int> nearest = history.Find(kEnergy);
  double least = kind == kEnergy ? kInfinity : 0.75;
  for (int series = 0; series < history.series.size(); ++series) {
    if (history.series[series].kind != kind) continue;
    const PriceSeriesView other = history.Known(series, since);
    std::vector<double> sizes;
    std::vector<double> distances;
    for (int i = std::min(prices.size(), other.size()) - 1;
         i >= 0 && sizes.size() < kDaysToCompare * StepsPerDay(history.step); --i) {
      const std::optional<double> price = prices.prices[i];
      const std::optional<double> value = other.prices[i];
      if (!price || !value) continue;
      sizes.push_back(std::abs(*price));
      distances.push_back(std::abs(*price - *value));
    }
    if (sizes.empty()) continue;
    const double distance = MedianOf(distances) / std::max(MedianOf(sizes), 1e-9);
    if (distance >= least) continue;
    least = distance;
    nearest = series;
  }
  return nearest;
}

}  // namespace

Outlook Outlook::OfModel(const MarketHistory& history, absl::Time since) {
  Outlook outlook(history, NewRegressionForecaster(history));
  if (const std::optional<int> spot = history.Find(MarketHistory::Kind::kSpot)) {
    outlook.spot_ = *spot;
    outlook.fitter_ = SpreadFitter::Create(history.time_zone);
    outlook.day_ahead_ = FindDayAhead(history, *spot, since);
    if (!outlook.day_ahead_) {
      outlook.midnight_forecasts_.resize(history.FirstOf(
          std::max(DayAt(since, history.time_zone, history.day_start) - kDaysOfMidnightForecasts,
                   history.DayOf(0) + 1)));
    }
  }
  return outlook;
}

Outlook Outlook::OfRuleOfThumb(const MarketHistory& history) {
  return {history, NewWeekMeanForecaster(history)};
}

PriceSeriesView Outlook::KnownDayAhead(absl::Time now) {
  if (day_ahead_) return history_.Known(*day_ahead_, now);
  const int stop = history_.FirstOf(DayAt(now, history_.time_zone, history_.day_start) + 1);
  while (midnight_forecasts_.size() < stop) {
    const int first = midnight_forecasts_.size();
    for (const double price :
         forecaster_->Forecast(spot_, history_.StartOf(first) - kInstant, first,
                               std::max(history_.FirstOf(history_.DayOf(first) + 1), first + 1))) {
      midnight_forecasts_.emplace_back(price);
    }
  }
  return {history_.start, history_.step, std::span(midnight_forecasts_).first(stop)};
}

std::vector<double> Outlook::ExpectedDayAhead(DayForecaster& forecaster, absl::Time now, int first,
                                              int stop) {
  const PriceSeriesView known = KnownDayAhead(now);
  std::vector<double> prices;
  for (int i = first; i < std::min(stop, known.size()) && known.prices[i]; ++i)
    prices.push_back(known.prices[i].value_or(0));
  if (const int next = first + prices.size(); next < stop) {
    const std::vector<double> later =
        forecaster.Forecast(day_ahead_.value_or(spot_), now, next, stop);
    prices.insert(prices.end(), later.begin(), later.end());
  }
  return prices;
}

SpreadModel Outlook::Spread(absl::Time now) {
  return fitter_->Fit(history_.Known(spot_, now), KnownDayAhead(now));
}

RealTime Outlook::RealTimeMarket(absl::Time now, int first, int stop) {
  return MarketBy(*NewWeekMeanForecaster(history_), now, first, stop);
}

RealTime Outlook::MarketBy(DayForecaster& forecaster, absl::Time now, int first, int stop) {
  const SpreadModel spread = Spread(now);
  return ApplySpread(spread, ExpectedDayAhead(forecaster, now, first, stop),
                     {history_.StartOf(first), history_.step, stop - first, history_.time_zone},
                     first + 1 - history_.Known(spot_, now).size());
}

std::vector<double> Outlook::Expected(int series, absl::Time now, int first, int stop) {
  if (series != spot_) return forecaster_->Forecast(series, now, first, stop);
  const bool auctioned = history_.Find(MarketHistory::Kind::kEnergy).has_value();
  const int open = auctioned ? std::clamp(KnownDayAhead(now).size(), first, stop) : stop;
  std::vector<double> prices;
  if (first < open) prices = ExpectedPricesOf(MarketBy(*forecaster_, now, first, open));
  if (open < stop) {
    const std::vector<double> ahead = ExpectedDayAhead(*forecaster_, now, open, stop);
    const double mean = std::accumulate(ahead.begin(), ahead.end(), 0.0) / ahead.size();
    for (const double price : ahead) prices.push_back(std::lerp(price, mean, kHedgingLean));
  }
  const PriceSeriesView known = history_.Known(spot_, now);
  if (first < known.size()) prices[0] = known.prices[first].value_or(prices[0]);
  return prices;
}

// The last interval's start before the gate. A spot price goes with the auction that it is traded
// against, and without one it is seen from the day's start.
absl::Time Outlook::ForecastTime(int series, int first) const {
  using enum MarketHistory::Kind;
  if (series == spot_) series = history_.Find(kEnergy).value_or(0);
  if (series == spot_) return history_.StartOf(first) - kInstant;
  const MarketHistory::Series& auction = history_.series[series];
  return history_.StartBefore(auction.known_at[first] - auction.results_delay);
}

absl::StatusOr<DayModel> Outlook::PastDays(absl::CivilDay first, int stop,
                                           const RunContext& context) {
  const int begin = history_.FirstOf(first);
  const bool real_time = spot_ == 0;
  DayModel model{.start = history_.StartOf(begin), .day_start = history_.day_start};
  for (int series = 0; series < history_.MarketCount(); ++series) {
    model.series.push_back({series == spot_ ? "" : history_.series[series].name});
  }
  const absl::Time end = history_.StartOf(stop) - kInstant;
  for (absl::CivilDay day = first; day <= history_.DayOf(stop); ++day) {
    STORVAL_RETURN_IF_ERROR(context.CheckInterruption());
    const int from = history_.FirstOf(day);
    const int to = history_.FirstOf(day + 1);
    // In the order of the gates, so that the forecaster never goes back.
    std::vector<std::pair<absl::Time, int>> turns;
    for (int series = 0; from < to && series < model.series.size(); ++series)
      turns.emplace_back(std::min(ForecastTime(series, from), end), series);
    std::ranges::sort(turns);
    for (const auto& [now, series] : turns) {
      // A driver that is published at midnight counts for the day that begins.
      const std::vector<double> made =
          real_time ? ExpectedDayAhead(*forecaster_, now + kInstant, from, to)
                    : Expected(series, now, from, to);
      DayModel::Series& kept = model.series[series];
      kept.forecasts.insert(kept.forecasts.end(), made.begin(), made.end());
      for (int i = from; i < std::min(to, stop); ++i)
        kept.prices.push_back(history_.series[series].values[i].value_or(made[i - from]));
    }
  }
  if (real_time) model.spread = Spread(end);
  // Without a spot price, the first series stands in for it.
  const auto energy =
      model.series.begin() + history_.Find(MarketHistory::Kind::kEnergy).value_or(0);
  std::rotate(model.series.begin(), energy, energy + 1);
  return model;
}

std::vector<double> ExpectedPricesOf(const RealTime& market) {
  std::vector<double> prices;
  std::vector<double> odds = market.initial_probabilities;
  for (int i = 0; i < market.day_ahead_prices.size(); ++i) {
    const RealTime::Regime& regime = market.regimes[market.regime_by_period[i]];
    if (i > 0) odds = StepSpread(regime, odds);
    prices.push_back(market.day_ahead_prices[i] +
                     market.spread_scales[i] *
                         std::inner_product(odds.begin(), odds.end(), regime.spreads.begin(), 0.0));
  }
  return prices;
}

}  // namespace storval
