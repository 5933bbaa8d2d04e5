#include "core/backtest/plan_state.h"

#include <algorithm>

#include "absl/strings/escaping.h"
#include "core/backtest/history.h"
#include "core/backtest/schedule.h"
#include "core/base/field_checker.h"
#include "core/storage/site_state.h"
#include "core/valuation/given_state.h"

namespace storval {
namespace {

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

}  // namespace

absl::StatusOr<SiteState> CatchUp(const PlanState<GivenState>& given, const Site& site, int period,
                                  absl::Time at, Trader& trader, const RunContext& context,
                                  Warnings& warnings) {
  const Auctions auctions(site);
  const Horizon& horizon = site.horizon;
  const absl::Time now = horizon.StartOf(period + 1);
  const auto text = [&](absl::Time time) { return LocalTime(time, horizon.time_zone); };
  if (given.time > now) {
    return FieldError("state.time", "is ", text(given.time), ", after the period from ", text(now),
                      "; to plan a period again, give the state that its first plan was given");
  }
  const absl::Time oldest = std::max(horizon.start, now - absl::Hours(24 * kMostStaleDays));
  if (given.time < oldest || (now - given.time) % horizon.period != absl::ZeroDuration()) {
    return FieldError("state.time", "is ", text(given.time),
                      ", must be the start of a period from ", text(oldest), " on");
  }
  const int first = (given.time - horizon.start) / horizon.period;
  STORVAL_ASSIGN_OR_RETURN(SiteState state,
                           CompletePlanState(site, first, given.site, "state.site"));
  WarnOfLevels(site, first + 1, state, warnings);
  for (double& level_mwh : state.levels_mwh) level_mwh = std::max(level_mwh, 0.0);
  WarnOfMissedGates(auctions, first, state, given.time, at, warnings);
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

}  // namespace storval
