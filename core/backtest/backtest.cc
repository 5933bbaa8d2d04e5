#include "core/backtest/backtest.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/base/parallel.h"
#include "core/calibration/methods.h"
#include "core/storage/auctions.h"
#include "core/valuation/engines.h"
#include "core/valuation/unit_slips.h"

namespace storval {
namespace {

// The intervals to trade: the first, and their number.
absl::StatusOr<std::pair<int, int>> ChooseSpan(const BacktestSettings& settings,
                                               const MarketHistory& markets) {
  const PriceSeriesView history = markets.All(0);
  const absl::TimeZone zone = markets.time_zone;
  const absl::CivilDay warm =
      absl::ToCivilDay(history.start + 28 * kNextDay - absl::Seconds(1), zone) + 1;
  const absl::Time start = settings.start.value_or(absl::FromCivil(warm, zone));
  const int first = history.IndexFrom(start);
  const int stop = EndOfPrices(markets, history.IndexFrom(settings.end.value_or(history.end())));
  const auto text = [&](absl::Time time) { return LocalTime(time, zone); };
  if (settings.end && *settings.end <= start) {
    return FieldError("end", "is ", text(*settings.end), ", must be after the start, ",
                      text(start));
  }
  if (stop <= first || first == 0) {
    return FieldError("start", "is ", text(start), settings.start ? "" : " by default",
                      ", but the prices run from ", text(history.start), " to ",
                      text(history.StartOf(EndOfPrices(markets, markets.size()))),
                      "; there must be some to fit before it, and some to trade from it on");
  }
  for (int i = 0; i < markets.MarketCount(); ++i) {
    const int priced = markets.All(i).Slice(first, stop).CountPriced();
    if (priced >= (stop - first) / 10) continue;
    return FieldError("history", "has ", Describe(markets.series[i]), " for only ", priced,
                      " of the ", stop - first, " periods to trade, must have it for a tenth");
  }
  if (!settings.series.empty())
    STORVAL_RETURN_IF_ERROR(CheckHistoryBefore(markets, first, "start"));
  return std::pair(first, stop - first);
}

void RestInGaps(const TradedSpan& span, Site& site) {
  for (int period = 0; period < span.horizon.periods; ++period) {
    if (span.prices()[period]) continue;
    if (!site.agent.net_production_mw.empty()) site.agent.net_production_mw[period] = 0;
    for (int i = 0; i < site.storage_count(); ++i) {
      std::vector<double>& availability = site.StorageAt(i).availability;
      availability.resize(span.horizon.periods, 1);
      availability[period] = 0;
    }
  }
}

// One site, traded in the three ways.
enum Way { kByModel, kByForesight, kByThumb, kWays };
struct TradedThreeWays {
  std::array<std::vector<TradedPeriod>, kWays> by;
  CalibrationMethod method = CalibrationMethod::kAdaptive;
  TradingRecord record;
  std::vector<Prediction> months;
};

class ThreeWayTrader {
 public:
  ThreeWayTrader(const TradedSpan& span, const ValuationRequest& request, TradingTerms terms,
                 const RunContext& context)
      : span_(span),
        request_(request),
        certain_(RiskNeutral(request)),
        terms_(std::move(terms)),
        prices_(RealPrices(span, request.site)),
        context_(context) {}

  absl::StatusOr<TradedThreeWays> Run(bool predict) {
    TradedThreeWays traded{.method = terms_.calibration.method};
    STORVAL_RETURN_IF_ERROR(ParallelFor(context_.threads, kWays, [&](int way) {
      STORVAL_ASSIGN_OR_RETURN(traded.by[way], way == kByModel       ? ByModel(predict, traded)
                                               : way == kByForesight ? ByForesight()
                                                                     : ByThumb());
      return absl::OkStatus();
    }));
    STORVAL_ASSIGN_OR_RETURN(const ValuationRequest valued,
                             ForPredictions(request_, traded.method));
    STORVAL_RETURN_IF_ERROR(Predict(valued, traded.months, context_));
    return traded;
  }

 private:
  using Traded = absl::StatusOr<std::vector<TradedPeriod>>;

  bool auctions() const { return !request_.site.market.auctions.empty(); }
  int PeriodsOf(absl::Duration least) const {
    return UsualLookAhead(request_.site, least) / span_.horizon.period;
  }
  Traded Follow(TradingStrategy& strategy) const {
    return TradeThrough(request_.site, prices_, *NewSpotTrader(span_, certain_, strategy, context_),
                        context_);
  }

  Traded ByModel(bool predict, TradedThreeWays& traded) const {
    Desk desk(span_, terms_, context_);
    int next_month = 0;
    const auto value_months = [&](int period, const SiteState& state) {
      if (!predict || period != next_month) return absl::OkStatus();
      next_month = span_.EndOf<absl::CivilMonth>(period);
      STORVAL_ASSIGN_OR_RETURN(TradingPlan market, desk.MarketBefore(period, next_month - period));
      if (period == 0)
        std::ranges::copy(market.expected_prices, desk.record().expected_prices.begin());
      traded.months.push_back({period, state, std::move(market)});
      return absl::OkStatus();
    };
    Traded periods = TradeThrough(request_.site, prices_, desk.trader(), context_, value_months);
    traded.record = desk.record();
    return periods;
  }

  Traded ByForesight() const {
    if (auctions()) {
      STORVAL_ASSIGN_OR_RETURN(const std::unique_ptr<Trader> trader,
                               NewForesightInAuctions(certain_, prices_, context_));
      return TradeThrough(request_.site, prices_, *trader, context_);
    }
    STORVAL_ASSIGN_OR_RETURN(const Engine engine,
                             ChooseEngine(certain_.site, {}, certain_.solver.engine));
    // SDDP needs about as many iterations as there are periods, so it gets them a window at a time.
    const int window = 2 * std::max(terms_.rhythm.look_ahead, PeriodsOf(kSpotLookAhead));
    PerfectForesight foresight(
        span_,
        {.replan = engine == Engine::kSddp ? window : span_.horizon.periods, .look_ahead = window},
        /*by_month=*/request_.site.market.peak_charge_per_mw > 0);
    return Follow(foresight);
  }

  Traded ByThumb() const {
    if (!auctions()) {
      RuleOfThumb thumb(span_, PeriodsOf(kNextDay));
      return Follow(thumb);
    }
    ValuationRequest request = certain_;
    MarketTerms& market = request.site.market;
    if (std::ranges::any_of(market.auctions, &Auction::energy)) market.spot_limit_mw = 0;
    Outlook outlook = Outlook::OfRuleOfThumb(span_.markets);
    TradingRecord unheard{.expected_prices = std::vector<double>(span_.horizon.periods)};
    return TradeThrough(request_.site, prices_,
                        *AuctionTrader::Create(span_, request, {.look_ahead = PeriodsOf(kNextDay)},
                                               /*rule_of_thumb=*/true, outlook, unheard, context_),
                        context_);
  }

  const TradedSpan& span_;
  const ValuationRequest& request_;
  ValuationRequest certain_;
  TradingTerms terms_;
  MarketPrices prices_;
  const RunContext& context_;
};

absl::StatusOr<TradedThreeWays> TradeThreeWays(const BacktestSettings& settings,
                                               const TradedSpan& span,
                                               const ValuationRequest& request, bool predict,
                                               const RunContext& context) {
  STORVAL_ASSIGN_OR_RETURN(TradingTerms terms, ChooseTerms(settings, span, request));
  return ThreeWayTrader(span, request, std::move(terms), context).Run(predict);
}

// Leaves in `traded` what the priced storages add to the cash flows of the rest of the site.
absl::Status SubtractRestOfSite(const BacktestSettings& settings, const TradedSpan& span,
                                ValuationRequest request, TradedThreeWays& traded,
                                const RunContext& context) {
  Site& site = request.site;
  // An auction that is not backed, or energy that is booked, earns without any storage.
  const bool bets = std::ranges::any_of(site.market.auctions, [&](const Auction& auction) {
    return auction.energy() && site.market.spot_limit_mw != 0 &&
           (!auction.backed || !auction.committed_mw.empty());
  });
  if (site.agent.existing_storages.empty() && site.agent.net_production_mw.empty() && !bets)
    return absl::OkStatus();
  site.storages = std::exchange(site.agent.existing_storages, {});
  if (site.storages.empty()) {
    site.storages.emplace_back();
    for (Auction& auction : site.market.auctions) {
      if (!auction.energy()) std::ranges::fill(auction.committed_mw, 0);
    }
  }
  STORVAL_ASSIGN_OR_RETURN(const TradedThreeWays rest,
                           TradeThreeWays(settings, span, request, false, context));
  for (int way = 0; way < kWays; ++way) {
    for (int i = 0; i < span.horizon.periods; ++i) {
      std::vector<double>& incomes = traded.by[way][i].incomes;
      std::ranges::transform(incomes, rest.by[way][i].incomes, incomes.begin(), std::minus());
    }
  }
  return absl::OkStatus();
}

BacktestResult::Earnings EarningsOf(const Site& site, const TradedThreeWays& traded, int first,
                                    int stop) {
  BacktestResult::Earnings earnings;
  for (const Auction& auction : site.market.auctions) earnings.markets.push_back({auction.name});
  for (const char* name : kOtherIncomes) earnings.markets.push_back({name});
  double cycle_mwh = 0;
  for (const Storage& storage : site.storages) cycle_mwh += storage.cycle_mwh();
  for (int period = first; period < stop; ++period) {
    const auto add = [&](auto& to, auto part) {
      to.profit += part(traded.by[kByModel][period]);
      to.perfect_foresight_profit += part(traded.by[kByForesight][period]);
      to.rule_of_thumb_profit += part(traded.by[kByThumb][period]);
    };
    add(earnings, [](const TradedPeriod& done) { return done.cash_flow(); });
    for (int i = 0; i < earnings.markets.size(); ++i)
      add(earnings.markets[i], [i](const TradedPeriod& done) { return done.incomes[i]; });
    earnings.cycles += cycle_mwh > 0 ? traded.by[kByModel][period].released_mwh / cycle_mwh : 0;
  }
  return earnings;
}

// Leaves the auctions, and the other sources where they come to something.
void DropIdleMarkets(const Site& site, BacktestResult& result) {
  for (int i = result.total.markets.size() - 1; i >= std::ssize(site.market.auctions); --i) {
    const BacktestResult::Market& market = result.total.markets[i];
    if (std::max({std::abs(market.profit), std::abs(market.perfect_foresight_profit),
                  std::abs(market.rule_of_thumb_profit)}) >
        1e-9 * (1 + std::abs(result.total.profit))) {
      continue;
    }
    result.total.markets.erase(result.total.markets.begin() + i);
    for (BacktestResult::Month& month : result.months)
      month.earnings.markets.erase(month.earnings.markets.begin() + i);
  }
}

BacktestResult Summarize(const TradedSpan& span, const Site& site, const TradedThreeWays& traded) {
  const TradingRecord& record = traded.record;
  BacktestResult result{.horizon = span.horizon,
                        .total = EarningsOf(site, traded, 0, span.horizon.periods),
                        .method = traded.method,
                        .transform = record.transform,
                        .fits = record.fits,
                        .plans = record.plans,
                        .warnings = record.warnings};
  WeightedMean forecast_error;
  for (const Prediction& prediction : traded.months) {
    const int stop = span.EndOf<absl::CivilMonth>(prediction.period);
    BacktestResult::Month month{.month = absl::CivilMonth(span.horizon.DayOf(stop)),
                                .earnings = EarningsOf(site, traded, prediction.period, stop),
                                .predicted_mean_price = prediction.market.later_price};
    const Bracket& predicted = prediction.profit;
    result.total.predicted_profit += month.earnings.predicted_profit = predicted.middle();
    if (predicted.width() > 0.05 * std::abs(predicted.middle()) && !prediction.gap_reached) {
      Warn(result.warnings, "GAP_NOT_REACHED", "The predicted profit of ",
           absl::FormatCivilTime(month.month), " is known only to within ", predicted.width() / 2,
           ".");
    }
    WeightedMean price;
    for (int period = prediction.period; period < stop; ++period) {
      const TradedPeriod& done = traded.by[kByModel][period];
      const std::optional<double> seen = span.prices()[period];
      result.dispatch.push_back({seen, record.expected_prices[period], done.charge_mwh,
                                 done.discharge_mwh, done.level_mwh, done.cash_flow(),
                                 done.spot_trade_mwh, done.deliveries});
      if (!seen) continue;
      price.Add(*seen);
      forecast_error.Add(std::abs(*seen - record.expected_prices[period]));
    }
    month.mean_price = price.mean().value_or(0);
    result.months.push_back(month);
  }
  result.mean_forecast_error = forecast_error.mean().value_or(0);
  // Such a model learns from each day.
  if (FitsDays(traded.method))
    result.fits = span.horizon.DayOf(span.horizon.periods) - span.horizon.DayOf(1) + 1;
  DropIdleMarkets(site, result);
  return result;
}

void WarnOfBacktest(const BacktestSettings& settings, const TradedSpan& span,
                    const ValuationRequest& request, std::span<const TradedPeriod> traded,
                    Warnings& warnings) {
  WarnOfTerms(request, warnings);
  Append(warnings, request.doubts);
  Append(warnings, UnitSlipsIn(request, MeanSize(span.prices())));
  const int periods = span.horizon.periods;
  if (settings.end && *settings.end > span.StartOf(periods)) {
    Warn(warnings, "HISTORY_ENDS_EARLY", "The prices end at ",
         LocalTime(span.StartOf(periods), span.horizon.time_zone),
         ", before the end that was asked for.");
  }
  for (int i = 0; i < span.markets.series.size(); ++i) {
    const int gaps =
        periods - span.markets.All(i).Slice(span.first, span.first + periods).CountPriced();
    if (gaps == 0) continue;
    const bool market = i < span.markets.MarketCount();
    if (market && request.site.market.auctions.empty()) {
      Warn(warnings, "PRICE_GAPS", "The site rests in ", gaps, " periods that have no price.");
    } else {
      Warn(warnings, "PRICE_GAPS", "In ", gaps, " periods ", Describe(span.markets.series[i]),
           market ? " has no price. They are settled at its mean over the seven days before."
                  : " has no value.");
    }
  }
  if (const int outside = std::ranges::count_if(traded, &TradedPeriod::out_of_bounds);
      outside > 0) {
    Warn(warnings, "LEVEL_OUT_OF_BOUNDS", "In ", outside,
         " periods a level could not be kept within its bounds. It returned as quickly as it "
         "could.");
  }
  if (const int missed = std::ranges::count_if(traded, &TradedPeriod::undelivered); missed > 0) {
    Warn(warnings, "NOT_DELIVERABLE", "In ", missed,
         " periods the site could not deliver all that was committed. Missed energy was traded at "
         "the spot price, and no penalty is counted.");
  }
}

}  // namespace

absl::StatusOr<BacktestResult> Backtest(const BacktestSettings& settings,
                                        const RunContext& context) {
  const MarketTerms& market = settings.request.site.market;
  const absl::TimeZone zone = settings.request.site.horizon.time_zone;
  STORVAL_ASSIGN_OR_RETURN(MarketHistory history,
                           AlignHistory(settings.history, settings.series, market, zone));
  STORVAL_ASSIGN_OR_RETURN(const auto traded_intervals, ChooseSpan(settings, history));
  const auto [first, periods] = traded_intervals;
  STORVAL_ASSIGN_OR_RETURN(
      ValuationRequest request,
      RequestOver(settings, {history.StartOf(first), history.step, periods, zone}));
  ScheduleHistory(settings.series, market, first, periods, history);
  const TradedSpan span(history, first, periods);
  if (market.auctions.empty()) RestInGaps(span, request.site);

  const RunContext quiet = context.Quiet();
  STORVAL_ASSIGN_OR_RETURN(TradedThreeWays traded,
                           TradeThreeWays(settings, span, request, true, quiet));
  STORVAL_RETURN_IF_ERROR(SubtractRestOfSite(settings, span, request, traded, quiet));
  BacktestResult result = Summarize(span, request.site, traded);
  WarnOfBacktest(settings, span, request, traded.by[kByModel], result.warnings);
  return result;
}

}  // namespace storval
