#include "core/backtest/backtest.h"

#include <algorithm>
#include <cmath>

#include "core/backtest/strategies.h"
#include "core/calibration/calendar.h"
#include "core/calibration/methods.h"
#include "core/storage/auctions.h"
#include "core/valuation/engines.h"
#include "core/valuation/unit_slips.h"

namespace storval {
namespace {

constexpr absl::Duration kDay = absl::Hours(24);
constexpr absl::Duration kLeastLookAhead = absl::Hours(36);
constexpr absl::Duration kMostLookAhead = absl::Hours(60 * 24);
constexpr int kPlansPerLookAhead = 36;
// A plan is followed for a small part of its length, so it need not be exact.
constexpr int kPlanNodes = 9;
constexpr int kSddpPlanNodes = 5;
constexpr double kSddpPlanGap = 0.01;
constexpr int kSddpPlanIterations = 60;
constexpr int kSddpPlanSlowness = 6;  // With more than one node.

absl::StatusOr<TradedSpan> ChooseSpan(const BacktestSettings& settings) {
  const PriceSeriesView history = settings.history.view();
  STORVAL_RETURN_IF_ERROR(ValidateModelStep("history.step", history.step));
  const absl::TimeZone zone = settings.request.site.horizon.time_zone;
  const absl::CivilDay warm =
      absl::ToCivilDay(history.start + 28 * kDay - absl::Seconds(1), zone) + 1;
  const absl::Time start = settings.start.value_or(absl::FromCivil(warm, zone));
  const int first = history.IndexFrom(start);
  int stop = history.IndexFrom(settings.end.value_or(history.end()));
  while (stop > first && !history.prices[stop - 1]) --stop;
  const auto text = [&](absl::Time time) { return absl::FormatTime("%Y-%m-%d %H:%M", time, zone); };
  if (settings.end && *settings.end <= start) {
    return FieldError("end", "is ", text(*settings.end), ", must be after the start, ",
                      text(start));
  }
  if (stop <= first || first == 0) {
    return FieldError("start", "is ", text(start), settings.start ? "" : " by default",
                      ", but the prices run from ", text(history.start), " to ",
                      text(history.end()),
                      "; there must be some to fit before it, and some to trade from it on");
  }
  if (const int priced = history.Slice(first, stop).CountPriced(); priced < (stop - first) / 10) {
    return FieldError("history", "has prices for only ", priced, " of the ", stop - first,
                      " periods to trade, must have them for a tenth");
  }
  return TradedSpan{history, first, {history.StartOf(first), history.step, stop - first, zone}};
}

// The request over the traded span, resting wherever there is no price.
absl::StatusOr<ValuationRequest> WholeRequest(const BacktestSettings& settings,
                                              const TradedSpan& span) {
  ValuationRequest request = settings.request;
  Site& site = request.site;
  site.horizon = span.horizon;
  if (site.market.day_ahead) {
    return FieldError("market.day_ahead",
                      "cannot be backtested, as the history has no day-ahead prices");
  }
  if (TradesInAuctions(site)) {
    return FieldError(site.market.auctions.empty() ? "market.spot_limit_mw" : "market.auctions",
                      "cannot be backtested, as the history has no auction prices");
  }
  request.spot = MeanReverting{.mean = std::vector<double>(span.horizon.periods)};
  STORVAL_RETURN_IF_ERROR(Validate(request));
  for (int period = 0; period < span.horizon.periods; ++period) {
    if (span.prices()[period]) continue;
    if (!site.agent.net_production_mw.empty()) site.agent.net_production_mw[period] = 0;
    for (std::vector<Storage>* storages : {&site.storages, &site.agent.existing_storages}) {
      for (Storage& storage : *storages) {
        storage.availability.resize(span.horizon.periods, 1);
        storage.availability[period] = 0;
      }
    }
  }
  return request;
}

absl::StatusOr<Engine> EngineFor(const ValuationRequest& request) {
  return ChooseEngine(request.site, {.most_nodes = kPlanNodes}, request.solver.engine);
}

void LoosenForPlans(Engine engine, ValuationRequest& request) {
  const bool sddp = engine == Engine::kSddp;
  if (request.discretization.nodes == 0)
    request.discretization.nodes = sddp ? kSddpPlanNodes : kPlanNodes;
  if (!sddp) return;
  request.solver.relative_gap = std::max(request.solver.relative_gap, kSddpPlanGap);
  request.solver.max_iterations = request.solver.max_iterations.value_or(kSddpPlanIterations);
}

// Where prices are known, or only the expectation is wanted.
ValuationRequest RiskNeutral(ValuationRequest request) {
  request.site.agent.utility = ExponentialUtility{};
  request.site.market.annual_interest_rate = 0;
  return request;
}

// Twice the time that the slowest storage takes to fill and to empty, and at least a few periods.
absl::Duration UsualLookAhead(const Site& site) {
  double hours = 0;
  for (int i = 0; i < site.storage_count(); ++i) {
    const Storage& storage = site.StorageAt(i);
    const auto time_at = [&](double mw) { return mw > 0 ? storage.cycle_mwh() / mw : 0; };
    hours = std::max(hours, 2 * (time_at(storage.charge_mw) + time_at(storage.discharge_mw)));
  }
  return std::clamp(std::max(absl::Hours(hours), 7 * site.horizon.period), kLeastLookAhead,
                    kMostLookAhead);
}

absl::StatusOr<PlanningRhythm> ChooseRhythm(const BacktestSettings& settings, const Site& site,
                                            bool slow_plans) {
  const auto periods = [&](absl::string_view field, std::optional<absl::Duration> given,
                           absl::Duration usual) -> absl::StatusOr<int> {
    if (given && *given <= absl::ZeroDuration()) {
      return FieldError(field, "is ", absl::FormatDuration(*given), ", must be positive");
    }
    return std::clamp<int64_t>(given.value_or(usual) / site.horizon.period, 1,
                               site.horizon.periods + 1);
  };
  const absl::Duration look_ahead = settings.look_ahead.value_or(UsualLookAhead(site));
  PlanningRhythm rhythm;
  STORVAL_ASSIGN_OR_RETURN(rhythm.look_ahead,
                           periods("look_ahead", settings.look_ahead, look_ahead));
  STORVAL_ASSIGN_OR_RETURN(
      rhythm.replan,
      periods("replan_interval", settings.replan_interval,
              look_ahead * (slow_plans ? kSddpPlanSlowness : 1) / kPlansPerLookAhead));
  STORVAL_ASSIGN_OR_RETURN(rhythm.refit,
                           periods("refit_interval", settings.refit_interval,
                                   settings.method == CalibrationMethod::kPaper ? 7 * kDay : kDay));
  return rhythm;
}

// One site, traded in the three ways.
struct TradedThreeWays {
  std::vector<TradedPeriod> by_model;
  std::vector<TradedPeriod> by_foresight;
  std::vector<TradedPeriod> by_thumb;
  ModelStrategy::Record record;
};

absl::StatusOr<TradedThreeWays> TradeThreeWays(const BacktestSettings& settings,
                                               const TradedSpan& span, ValuationRequest request,
                                               bool predict, const RunContext& context) {
  const ValuationRequest certain = RiskNeutral(request);
  const absl::StatusOr<Engine> engine = EngineFor(request);
  if (!engine.ok()) return Within("request", engine.status());
  STORVAL_ASSIGN_OR_RETURN(const Engine certain_engine, EngineFor(certain));
  // For SDDP's time, a plan on the latest forecast earns more than an older one with uncertainty.
  const auto* utility = std::get_if<ExponentialUtility>(&request.site.agent.utility);
  if (*engine == Engine::kSddp && utility && utility->risk_aversion == 0 &&
      request.discretization.nodes == 0) {
    request.discretization.nodes = 1;
  }
  LoosenForPlans(*engine, request);
  const bool slow_plans = *engine == Engine::kSddp && request.discretization.nodes > 1;
  STORVAL_ASSIGN_OR_RETURN(const PlanningRhythm rhythm,
                           ChooseRhythm(settings, request.site, slow_plans));
  ValuationRequest predicted = certain;
  if (certain_engine == Engine::kSddp) LoosenForPlans(certain_engine, predicted);

  TradedThreeWays traded;
  ModelStrategy model(span, {settings.method, settings.transform, span.horizon.time_zone}, rhythm,
                      predict ? &predicted : nullptr, context);
  STORVAL_ASSIGN_OR_RETURN(traded.by_model, Trade(request, span.prices(), model, context));
  traded.record = model.record();
  // SDDP needs about as many iterations as there are periods, so it gets them a window at a time.
  const int window =
      2 * std::max<int>(rhythm.look_ahead, UsualLookAhead(request.site) / span.horizon.period);
  PerfectForesight foresight(
      span,
      {.replan = certain_engine == Engine::kSddp ? window : span.horizon.periods,
       .look_ahead = window},
      /*by_month=*/request.site.market.peak_charge_per_mw > 0);
  STORVAL_ASSIGN_OR_RETURN(traded.by_foresight, Trade(certain, span.prices(), foresight, context));
  RuleOfThumb thumb(span);
  STORVAL_ASSIGN_OR_RETURN(traded.by_thumb, Trade(certain, span.prices(), thumb, context));
  return traded;
}

// Leaves in `traded` what the priced storages add to the cash flows of the rest of the site.
absl::Status SubtractRestOfSite(const BacktestSettings& settings, const TradedSpan& span,
                                ValuationRequest request, TradedThreeWays& traded,
                                const RunContext& context) {
  Site& site = request.site;
  if (site.agent.existing_storages.empty() && site.agent.net_production_mw.empty())
    return absl::OkStatus();
  site.storages = std::exchange(site.agent.existing_storages, {});
  if (site.storages.empty()) site.storages.emplace_back();
  STORVAL_ASSIGN_OR_RETURN(const TradedThreeWays rest,
                           TradeThreeWays(settings, span, std::move(request), false, context));
  for (const auto way :
       {&TradedThreeWays::by_model, &TradedThreeWays::by_foresight, &TradedThreeWays::by_thumb}) {
    for (int i = 0; i < span.horizon.periods; ++i)
      (traded.*way)[i].cash_flow -= (rest.*way)[i].cash_flow;
  }
  return absl::OkStatus();
}

BacktestResult Summarize(const TradedSpan& span, const Site& site, const TradedThreeWays& traded) {
  const ModelStrategy::Record& record = traded.record;
  BacktestResult result{.horizon = span.horizon,
                        .transform = record.transform,
                        .fits = record.fits,
                        .plans = record.plans,
                        .warnings = record.warnings};
  double cycle_mwh = 0;
  for (const Storage& storage : site.storages) cycle_mwh += storage.cycle_mwh();
  WeightedMean forecast_error;
  for (int period = 0; period < span.horizon.periods;) {
    const ModelStrategy::Prediction& prediction = record.months[result.months.size()];
    BacktestResult::Month month{.month = absl::CivilMonth(span.horizon.DayOf(period + 1)),
                                .earnings = {.predicted_profit = prediction.profit},
                                .predicted_mean_price = prediction.mean_price};
    result.total.predicted_profit += prediction.profit;
    WeightedMean price;
    for (const int stop = span.EndOf<absl::CivilMonth>(period); period < stop; ++period) {
      const TradedPeriod& done = traded.by_model[period];
      for (BacktestResult::Earnings* earnings : {&month.earnings, &result.total}) {
        earnings->profit += done.cash_flow;
        earnings->perfect_foresight_profit += traded.by_foresight[period].cash_flow;
        earnings->rule_of_thumb_profit += traded.by_thumb[period].cash_flow;
        earnings->cycles += cycle_mwh > 0 ? done.released_mwh / cycle_mwh : 0;
      }
      const std::optional<double> seen = span.prices()[period];
      result.dispatch.push_back({seen, record.expected_prices[period], done.charge_mwh,
                                 done.discharge_mwh, done.level_mwh, done.cash_flow});
      if (!seen) continue;
      price.Add(*seen);
      forecast_error.Add(std::abs(*seen - record.expected_prices[period]));
    }
    month.mean_price = price.mean().value_or(0);
    result.months.push_back(month);
  }
  result.mean_forecast_error = forecast_error.mean().value_or(0);
  return result;
}

void WarnOfBacktest(const BacktestSettings& settings, const TradedSpan& span,
                    const ValuationRequest& request, std::span<const TradedPeriod> traded,
                    Warnings& warnings) {
  WeightedMean size;
  for (const std::optional<double>& price : span.prices()) {
    if (price) size.Add(std::abs(*price));
  }
  Append(warnings, request.doubts);
  Append(warnings, UnitSlipsIn(request, size.mean().value_or(0)));
  const absl::Time stop = span.horizon.StartOf(span.horizon.periods + 1);
  if (settings.end && *settings.end > stop) {
    Warn(warnings, "HISTORY_ENDS_EARLY", "The prices end at ",
         absl::FormatTime("%Y-%m-%d %H:%M", stop, span.horizon.time_zone),
         ", before the end that was asked for.");
  }
  if (const int gaps = std::ranges::count(span.prices(), std::optional<double>()); gaps > 0) {
    Warn(warnings, "PRICE_GAPS", "The site rests in ", gaps, " periods that have no price.");
  }
  if (const int outside = std::ranges::count_if(traded, &TradedPeriod::out_of_bounds);
      outside > 0) {
    Warn(warnings, "LEVEL_OUT_OF_BOUNDS", "In ", outside,
         " periods a level could not be kept within its bounds. It returned as quickly as it "
         "could.");
  }
}

}  // namespace

absl::StatusOr<BacktestResult> Backtest(const BacktestSettings& settings,
                                        const RunContext& context) {
  STORVAL_ASSIGN_OR_RETURN(const TradedSpan span, ChooseSpan(settings));
  const absl::StatusOr<ValuationRequest> request = WholeRequest(settings, span);
  if (!request.ok()) return Within("request", request.status());
  const RunContext quiet = context.Quiet();
  STORVAL_ASSIGN_OR_RETURN(TradedThreeWays traded,
                           TradeThreeWays(settings, span, *request, true, quiet));
  STORVAL_RETURN_IF_ERROR(SubtractRestOfSite(settings, span, *request, traded, quiet));
  BacktestResult result = Summarize(span, request->site, traded);

  WarnOfBacktest(settings, span, *request, traded.by_model, result.warnings);
  return result;
}

}  // namespace storval
