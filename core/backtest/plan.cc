#include "core/backtest/plan.h"

#include <algorithm>

#include "absl/strings/escaping.h"
#include "core/backtest/schedule.h"
#include "core/base/field_checker.h"
#include "core/calibration/calendar.h"
#include "core/storage/site_state.h"
#include "core/valuation/given_state.h"
#include "core/valuation/unit_slips.h"

namespace storval {
namespace {

// Older prices than this are refused, and so is a state.
constexpr int kMostStaleDays = 7;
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
  if (settings.state)
    start = settings.state->first_time.value_or(std::min(settings.state->time, now));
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

// Unlike a policy's state, this one may hold any quantities, as they are what was won.
absl::StatusOr<SiteState> CompletePlanState(const Site& site, int period, GivenState given,
                                            const std::string& path) {
  Site plain = site;
  plain.market.auctions.clear();
  const auto positions = std::exchange(given.auctions, {});
  absl::StatusOr<SiteState> state = CompleteState(Auctions(plain), period + 1, false, given);
  if (!state.ok()) {
    const absl::string_view message = state.status().message();
    return absl::InvalidArgumentError(absl::StrCat(path, message.substr(message.find('.'))));
  }
  const std::vector<Auction>& auctions = site.market.auctions;
  state->auction_mw.resize(auctions.size());
  FieldChecker check(path);
  for (int i = 0; i < positions.size() && check.ok(); ++i) {
    const auto& [name, committed_mw] = positions[i];
    const auto auction = std::ranges::find(auctions, name, &Auction::name);
    check.Require(
        auction != auctions.end() &&
            std::ranges::count(positions, name, &GivenState::AuctionPosition::auction) == 1,
        Indexed("auctions", i) + ".auction", "is \"", absl::CEscape(name.substr(0, 100)),
        "\", must name one of market.auctions, once");
    if (!check.ok()) break;
    check.Numbers(Indexed("auctions", i) + ".committed_mw", committed_mw,
                  auction->energy() ? kAnyNumber : kNotNegative);
    state->auction_mw[auction - auctions.begin()] = committed_mw;
  }
  STORVAL_RETURN_IF_ERROR(check.status());
  return state;
}

// The state without its cash, and with the commitments of the closed blocks alone.
StateKey ClosedKey(const Auctions& auctions, int period, SiteState state) {
  for (const Auctions::Entry& auction : auctions) {
    const absl::Time now = auctions.site().horizon.StartOf(period + 1);
    auction.In(state).resize(std::max(ClosedThrough(auction, now) - period, 0));
  }
  return KeyOf(state);
}

// Has the trader take up the plan that it was following, unless the site has left that.
absl::Status Resume(const PlanState<GivenState>& given, const Auctions& auctions, int period,
                    const SiteState& state, Trader& trader) {
  const Horizon& horizon = auctions.site().horizon;
  if (!given.planned_at || *given.planned_at < horizon.start || *given.planned_at >= given.time)
    return absl::OkStatus();
  const int first = (*given.planned_at - horizon.start) / horizon.period;
  STORVAL_ASSIGN_OR_RETURN(
      SiteState replayed,
      CompletePlanState(auctions.site(), first, given.planned_from, "state.planned_from"));
  Dispatch dispatch;
  for (int done = first; done < period; ++done) {
    STORVAL_RETURN_IF_ERROR(trader.Step(done, replayed, dispatch));
    if (trader.planned_at() != first)
      return FieldError("state.planned_at",
                        "does not go with this request's intervals and gates; leave it out");
  }
  if (ClosedKey(auctions, period, replayed) != ClosedKey(auctions, period, state))
    trader.DropPlan();
  return absl::OkStatus();
}

void WarnOfMissedGates(const Auctions& auctions, int period, const SiteState& state,
                       absl::Time since, absl::Time now, Warnings& warnings) {
  const absl::TimeZone zone = auctions.site().horizon.time_zone;
  for (const Auctions::Entry& auction : auctions) {
    for (const AuctionSchedule::Block& block : auction.schedule.blocks()) {
      if (block.gate < since || block.gate >= now ||
          block.periods.last <= period + auction.In(state).size()) {
        continue;
      }
      Warn(warnings, "GATE_MISSED", "The gate of ", auction.terms.name, " closed at ",
           LocalTime(block.gate, zone), ", and the state has no bids for it, so nothing is held.");
      break;
    }
  }
}

// The state at the start of `period`, to which it has brought the trader.
absl::StatusOr<SiteState> CatchUp(const PlanSettings& settings, const Auctions& auctions,
                                  int period, Trader& trader, const RunContext& context,
                                  Warnings& warnings) {
  const Site& site = auctions.site();
  const Horizon& horizon = site.horizon;
  if (!settings.state) return InitialStateOf(site);
  const PlanState<GivenState>& given = *settings.state;
  const absl::Time now = horizon.StartOf(period + 1);
  const auto text = [&](absl::Time time) { return LocalTime(time, horizon.time_zone); };
  if (given.time > now) {
    return FieldError("state.time", "is ", text(given.time), ", after the period from ", text(now),
                      "; to plan a period again, give the state that its first plan was given");
  }
  if (given.time < std::max(horizon.start, now - kMostStaleDays * kNextDay) ||
      (now - given.time) % horizon.period != absl::ZeroDuration()) {
    return FieldError("state.time", "is ", text(given.time),
                      ", must be the start of a period from ",
                      text(std::max(horizon.start, now - kMostStaleDays * kNextDay)), " on");
  }
  const int first = (given.time - horizon.start) / horizon.period;
  STORVAL_ASSIGN_OR_RETURN(SiteState state,
                           CompletePlanState(site, first, given.site, "state.site"));
  WarnOfLevels(site, first + 1, state, warnings);
  for (double& level_mwh : state.levels_mwh) level_mwh = std::max(level_mwh, 0.0);
  WarnOfMissedGates(auctions, first, state, given.time, settings.at, warnings);
  STORVAL_RETURN_IF_ERROR(Resume(given, auctions, first, state, trader));
  Dispatch dispatch;
  for (int done = first; done < period; ++done) {
    STORVAL_RETURN_IF_ERROR(context.CheckInterruption());
    STORVAL_RETURN_IF_ERROR(trader.Step(done, state, dispatch));
  }
  if (first < period && site.market.spot_limit_mw != 0) {
    Warn(warnings, "PERIODS_SKIPPED", "The state is of ", text(given.time),
         ". The site is taken to have traded since as a plan in each period would have had it.");
  }
  return state;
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
  STORVAL_ASSIGN_OR_RETURN(SiteState state,
                           CatchUp(settings, Auctions(site), period, trader, quiet, warnings));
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
    Warn(warnings, "UNDELIVERABLE",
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
