#include "core/backtest/plan.h"

#include <algorithm>
#include <numeric>

#include "core/calibration/calendar.h"
#include "core/storage/site_series.h"
#include "core/storage/site_state.h"
#include "core/valuation/unit_slips.h"

namespace storval {
namespace {

// An open-ended span goes on so far that no plan, and no month's peak, sees its end.
constexpr absl::Duration kBeyondPlans = absl::Hours(35 * 24);

// The length of the site's per-period series; 0 if it has none.
int SeriesLength(const Site& site) {
  size_t length = 0;
  const auto measure = [&](const auto& quantities, const auto& owner) {
    for (const auto& each : quantities) length = std::max(length, (owner.*each.series).size());
  };
  for (int i = 0; i < site.storage_count(); ++i) measure(kStorageSeries, site.StorageAt(i));
  measure(kMarketSeries, site.market);
  measure(kAgentSeries, site.agent);
  for (const Auction& auction : site.market.auctions)
    length = std::max(length, auction.prices.size());
  return length;
}

// Once the history no longer reaches back to the first plan, a later time stands for that, in step
// with the weeks and the blocks.
absl::Time FirstTime(const PlanState<GivenState>& state, const MarketTerms& market,
                     const MarketHistory& history, absl::Time now) {
  const absl::Time first = state.first_time.value_or(std::min(state.time, now));
  const absl::Time latest = std::min({state.planned_at.value_or(now), state.time, now});
  if (first > history.start + kWeekdays * kNextDay || first > latest) return first;
  int64_t round = int64_t{kWeekdays} * StepsPerDay(history.step);
  for (const Auction& auction : market.auctions) {
    if (auction.block_periods > 0 && round < kMostPriceIntervals)
      round = std::lcm(round, auction.block_periods);
  }
  return first + absl::Floor(latest - first, round * history.step);
}

// The span's horizon, from the first plan's period on.
absl::StatusOr<Horizon> ChooseHorizon(const PlanSettings& settings, const MarketHistory& history) {
  Site site = settings.request.site;
  const absl::Duration step = site.horizon.period = history.step;
  const absl::Time now = history.StartBefore(settings.at + kInstant);
  const int series = SeriesLength(site);
  const bool dated =
      settings.series_start &&
      (series > 0 || !std::ranges::all_of(site.market.auctions, &std::vector<double>::empty,
                                          &Auction::committed_mw));
  const char* field = dated ? "request.horizon.start" : "state.first_time";
  absl::Time start = now;
  if (settings.state) start = FirstTime(*settings.state, site.market, history, now);
  if (dated) start = *settings.series_start;
  const auto text = [&](absl::Time time) { return LocalTime(time, history.time_zone); };
  if (start > now || start <= history.start || (now - start) % step != absl::ZeroDuration()) {
    if (start == now) field = "at";
    return FieldError(field, "is ", text(start), ", must be the start of a period after the ",
                      "history's first, ", text(history.start), ", and not after `at`");
  }
  absl::Duration ahead;
  for (const Auction& auction : site.market.auctions) {
    ahead = std::max(ahead, auction.gate_closure + 4.0 * auction.block_periods * step +
                                auction.committed_mw.size() * step);
  }
  ahead += settings.look_ahead.value_or(UsualLookAhead(site, kSpotLookAhead)) +
           settings.replan_interval.value_or(absl::ZeroDuration());
  const absl::Time end = settings.end.value_or(
      series > 0 ? start + series * step
                 : now + kBeyondPlans + std::clamp(ahead, absl::ZeroDuration(), 3660 * kNextDay));
  if (end <= now) {
    return FieldError("at", "is ", text(settings.at), ", but ",
                      settings.end ? "trading ends at " : "the request's series end at ",
                      text(end));
  }
  if ((end - history.start) / step > kMostPriceIntervals) {
    return FieldError(settings.end ? "end" : "at", "lies too far after the history's start, ",
                      text(history.start));
  }
  return Horizon{start, step, static_cast<int>(absl::Ceil(end - start, step) / step),
                 history.time_zone};
}

// Forgets what is not known yet, and says what should be known and is not.
absl::Status KeepWhatIsKnown(absl::Time now, MarketHistory& history, Warnings& warnings) {
  const auto text = [&](absl::Time time) { return LocalTime(time, history.time_zone); };
  const int week = kMostStaleDays * StepsPerDay(history.step);
  for (int i = 0; i < history.series.size(); ++i) {
    MarketHistory::Series& series = history.series[i];
    const int due = history.Known(i, now).size();
    std::fill(series.values.begin() + due, series.values.end(), std::nullopt);
    int end = due;
    while (end > 0 && !series.values[end - 1]) --end;
    if (due - end > week && series.kind != MarketHistory::Kind::kDriver) {
      return FieldError("history", "is stale: ", Describe(series), " has no value from ",
                        text(history.StartOf(end)), " on, and `at` is ", text(now));
    }
    if (end < due) {
      Warn(warnings, "LATE_DATA", "There is no value of ", Describe(series), " from ",
           text(history.StartOf(end)), " on, which was due at ", text(series.known_at[end]),
           ". The plan rests on a forecast of it.");
    }
    const auto recent = std::span(series.values).first(end).subspan(std::max(end - week, 0));
    const auto first = std::ranges::find_if(recent, &std::optional<double>::has_value);
    const auto gap = std::find(first, recent.end(), std::nullopt);
    if (gap == recent.end()) continue;
    Warn(warnings, "PRICE_GAPS", "In its last week, ", Describe(series), " lacks ",
         std::count(gap, recent.end(), std::nullopt), " values, the first at ",
         text(history.StartOf(end - (recent.end() - gap))), ".");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<PlanResult> PlanNow(const PlanSettings& settings, const RunContext& context) {
  const MarketTerms& market = settings.request.site.market;
  STORVAL_ASSIGN_OR_RETURN(MarketHistory history,
                           AlignHistory(settings.history, settings.series, market,
                                        settings.request.site.horizon.time_zone));
  PlanResult result{.start = history.StartBefore(settings.at + kInstant)};
  STORVAL_ASSIGN_OR_RETURN(result.horizon, ChooseHorizon(settings, history));
  STORVAL_ASSIGN_OR_RETURN(ValuationRequest request, RequestOver(settings, result.horizon));
  for (int i = 0; i < request.site.storage_count(); ++i) {
    if (!settings.end && SeriesLength(request.site) == 0)
      request.site.StorageAt(i).final_min_mwh = 0;
  }
  const int first = (result.horizon.start - history.start) / history.step;
  ScheduleHistory(settings.series, market, first, result.horizon.periods, history);
  Warnings& warnings = result.warnings;
  STORVAL_RETURN_IF_ERROR(KeepWhatIsKnown(settings.at, history, warnings));
  STORVAL_RETURN_IF_ERROR(CheckHistoryBefore(history, first, "history"));
  TradedSpan span(history, first, result.horizon.periods);
  span.start_field = "history";
  STORVAL_ASSIGN_OR_RETURN(const TradingTerms terms, ChooseTerms(settings, span, request));
  result.method = terms.calibration.method;

  const RunContext quiet = context.Quiet();
  Desk desk(span, terms, quiet);
  Trader& trader = desk.trader();
  const Site& site = request.site;
  const int period = (result.start - result.horizon.start) / history.step;
  SiteState state = InitialStateOf(site);
  if (settings.state) {
    STORVAL_ASSIGN_OR_RETURN(
        state, CatchUp(*settings.state, site, period, settings.at, trader, quiet, warnings));
  }
  STORVAL_RETURN_IF_ERROR(trader.Step(period, state, result.dispatch));
  const MarketPrices prices =
      desk.auction_trader()
          ? ExpectedPrices(span, site, *desk.outlook(), settings.at, period, period + 1)
          : MarketPrices{
                .spot = {span.prices()[period].value_or(desk.record().expected_prices[period])}};
  Settle(site, period, prices, 0, result.dispatch);
  if (history.Find(MarketHistory::Kind::kSpot)) result.price = prices.spot[0];
  if (desk.auction_trader() && period + 1 < span.horizon.periods) {
    STORVAL_ASSIGN_OR_RETURN(result.bids,
                             desk.auction_trader()->OffersBefore(period + 1, settings.at, state));
  }
  result.next_state = {span.StartOf(period + 1), state, span.horizon.start,
                       span.StartOf(trader.planned_at()), trader.planned_from()};

  if (FailsToDeliver(site, result.dispatch) || desk.record().falls_short) {
    Warn(warnings, "NOT_DELIVERABLE",
         "From this state the site cannot deliver all that is committed. The plan misses as little "
         "as it can, and counts missed energy as a spot trade.");
  }
  Append(warnings, desk.record().warnings);
  WarnOfTerms(request, warnings);
  Append(warnings, request.doubts);
  Append(warnings, UnitSlipsIn(request, MeanSize(span.Before(period + 1).prices)));
  return result;
}

}  // namespace storval
