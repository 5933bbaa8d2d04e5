#include "core/valuation/given_state.h"

#include <algorithm>

#include "absl/strings/escaping.h"
#include "core/base/field_checker.h"
#include "core/storage/site_state.h"
#include "core/storage/storage_period.h"

namespace storval {
namespace {

// A meter may read this share of the capacity above it, or below 0. More is a mistake.
constexpr double kMostMeterError = 0.1;

double RoundingOf(double high) { return 1e-8 * std::max(1.0, high); }

// Takes a value that a caller's rounding put just outside [low, high] as the nearer end.
double Forgive(double value, double low, double high, absl::string_view field, int index,
               FieldChecker& check) {
  const double rounding = RoundingOf(high);
  if (!(value >= low - rounding && value <= high + rounding)) {
    check.Number(Indexed(field, index), value, {.low = low, .high = high});
  }
  return std::clamp(value, low, high);
}

void CompleteLevels(const Site& site, int period, const GivenState& given, SiteState& state,
                    FieldChecker& check) {
  if (period <= 1 && given.levels_mwh.empty()) return;
  check.Require(given.levels_mwh.size() == site.storage_count(), "levels_mwh", "has ",
                given.levels_mwh.size(), " values, must have one for each of the ",
                site.storage_count(), " storages");
  for (int i = 0; i < site.storage_count() && check.ok(); ++i) {
    const LevelRange levels = LevelEnvelope(site.StorageAt(i));
    const double error_mwh = kMostMeterError * levels.high;
    const double level_mwh =
        Forgive(given.levels_mwh[i], -error_mwh, levels.high + error_mwh, "levels_mwh", i, check);
    const bool by_rounding =
        std::abs(levels.Clamp(level_mwh) - level_mwh) <= RoundingOf(levels.high);
    state.levels_mwh[i] = by_rounding ? levels.Clamp(level_mwh) : level_mwh;
  }
}

void CompleteCycles(const Site& site, int period, const GivenState& given, SiteState& state,
                    FieldChecker& check) {
  const std::vector<double>& cycles = given.cycles_used_today;
  if (!cycles.empty()) {
    check.Require(cycles.size() == site.storage_count(), "cycles_used_today", "has ", cycles.size(),
                  " values, must have one for each of the ", site.storage_count(), " storages");
    check.Numbers("cycles_used_today", cycles, kNotNegative);
    state.cycles_used_today.assign(cycles.begin(), cycles.end());
    return;
  }
  if (period <= 1) return;
  for (int i = 0; i < site.storage_count(); ++i) {
    state.cycles_used_today[i] = 0;
    if (!site.StorageAt(i).max_cycles_per_day) continue;
    check.Require(site.horizon.EndsDay(period - 1), "cycles_used_today", "is required, as ",
                  site.StoragePath(i), " has a cycle limit");
  }
}

// How many of the periods from `period` on have their gates closed.
int OpenCount(const AuctionSchedule& schedule, int period) {
  const PeriodRange open = schedule.OpenAt(period);
  return open.size() == 0 ? 0 : open.last - period + 1;
}

void CompleteQuantities(const Auctions::Entry& auction, int period,
                        const std::vector<double>& given, const std::string& field,
                        SiteState& state, FieldChecker& check) {
  const PeriodRange open = auction.schedule.OpenAt(period);
  const int needed = OpenCount(auction.schedule, period);
  check.Require(given.size() >= needed, field, "has ", given.size(), " values, must cover periods ",
                period, " to ", open.last, ", whose gates have closed");
  std::vector<double>& committed_mw = auction.In(state);
  for (int i = 0; i < given.size() && check.ok(); ++i) {
    const bool is_open = open.Contains(period + i);
    const double mw = Forgive(given[i], is_open ? auction.least_mw() : 0,
                              is_open ? auction.most_mw : 0, field, i, check);
    if (i >= needed) continue;
    const bool same_slot =
        is_open && i > 0 && auction.schedule.SlotOf(period + i).first < period + i;
    if (same_slot && std::abs(mw - committed_mw.back()) > RoundingOf(auction.most_mw)) {
      check.Require(false, Indexed(field, i), "is ", mw, ", but the period before has ",
                    committed_mw.back(), ", and the quantity is constant in each slot");
    }
    committed_mw.push_back(same_slot ? committed_mw.back() : mw);
  }
}

void CompleteDayAhead(const Auctions& auctions, int period, const GivenState& given,
                      SiteState& state, FieldChecker& check) {
  // Without that market nothing is open, so only zeros pass.
  static const auto& none = *new Auctions::Entry{.priced_at_gate = true};
  CompleteQuantities(auctions.site().market.day_ahead ? auctions[auctions.size() - 1] : none,
                     period, given.committed_mw, "committed_mw", state, check);
  check.Require(given.committed_prices.size() == given.committed_mw.size(), "committed_prices",
                "has ", given.committed_prices.size(),
                " values, must have one for each of committed_mw");
  check.Numbers("committed_prices", given.committed_prices, kAnyNumber);
  state.committed_prices = given.committed_prices;
  state.committed_prices.resize(state.committed_mw.size());
}

void CompleteAuctions(const Auctions& auctions, int period, const GivenState& given,
                      SiteState& state, FieldChecker& check) {
  const std::vector<Auction>& listed = auctions.site().market.auctions;
  std::vector<bool> seen(listed.size());
  for (int i = 0; i < given.auctions.size() && check.ok(); ++i) {
    const auto& [name, committed_mw] = given.auctions[i];
    const int index = std::ranges::find(listed, name, &Auction::name) - listed.begin();
    const std::string path = Indexed("auctions", i);
    check.Require(
        index < listed.size() && !seen[index], path + ".auction", "is \"",
        absl::CEscape(name.substr(0, 100)), "\", ",
        index < listed.size() ? "as is an earlier entry's" : "which is none of market.auctions");
    if (!check.ok()) return;
    seen[index] = true;
    CompleteQuantities(auctions[index], period, committed_mw, path + ".committed_mw", state, check);
  }
  for (int i = 0; i < listed.size(); ++i) {
    if (seen[i] || OpenCount(auctions[i].schedule, period) == 0) continue;
    check.Require(false, "auctions", "lacks \"", listed[i].name,
                  "\", whose gates have closed up to period ",
                  auctions[i].schedule.OpenAt(period).last,
                  "; send the next_state of the decision before, starting with period 0");
  }
}

void CompletePeak(const Site& site, int period, const GivenState& given, SiteState& state,
                  FieldChecker& check) {
  check.Number("peak_mw", given.peak_mw, kNotNegative);
  if (!state.peak_mw) {
    check.Require(!given.peak_mw, "peak_mw", "is given, but there is no market.peak_charge_per_mw");
  } else if (given.peak_mw || period > 1) {
    check.Require(given.peak_mw || site.horizon.EndsMonth(period - 1), "peak_mw",
                  "is required, as the market has a peak charge");
    state.peak_mw = given.peak_mw.value_or(0);
  }
}

}  // namespace

absl::StatusOr<SiteState> CompleteState(const Auctions& auctions, int period, bool wealth_matters,
                                        const GivenState& given) {
  const Site& site = auctions.site();
  SiteState state = InitialStateOf(site);
  FieldChecker check("state");
  CompleteLevels(site, period, given, state, check);
  CompleteCycles(site, period, given, state, check);
  CompleteDayAhead(auctions, period, given, state, check);
  CompleteAuctions(auctions, period, given, state, check);
  CompletePeak(site, period, given, state, check);
  check.Number("cash", given.cash, kAnyNumber);
  check.Require(given.cash || period <= 1 || !wealth_matters, "cash",
                "is required, as this policy depends on wealth");
  STORVAL_RETURN_IF_ERROR(check.status());
  state.cash = given.cash.value_or(state.cash);
  return state;
}

void WarnOfLevels(const Site& site, int period, const SiteState& state, Warnings& warnings) {
  for (int i = 0; i < site.storage_count(); ++i) {
    const LevelRange bounds =
        StorageDynamics(site.StorageAt(i), site.horizon).Bounds(std::max(period - 1, 0));
    const double level_mwh = state.levels_mwh[i];
    if (std::abs(bounds.Clamp(level_mwh) - level_mwh) <= RoundingOf(bounds.high)) continue;
    Warn(warnings, "LEVEL_OUT_OF_BOUNDS", "The level of ", site.StoragePath(i), " is ", level_mwh,
         " MWh, outside its bounds of ", bounds.low, " to ", bounds.high,
         ". It returns to them as quickly as it can.");
  }
}

GivenState AssumeRest(const Auctions& auctions, int period, GivenState given) {
  const Site& site = auctions.site();
  const SiteState initial = InitialStateOf(site);
  if (given.levels_mwh.empty()) {
    given.levels_mwh.assign(initial.levels_mwh.begin(), initial.levels_mwh.end());
  }
  if (given.cycles_used_today.empty()) given.cycles_used_today.resize(site.storage_count());
  if (!given.cash) given.cash = initial.cash;
  for (const Auctions::Entry& auction : auctions) {
    const std::vector<double> none(OpenCount(auction.schedule, period));
    const std::string& name = auction.terms.name;
    if (auction.priced_at_gate) {
      if (given.committed_mw.empty() && !none.empty())
        given.committed_mw = given.committed_prices = none;
    } else if (std::ranges::count(given.auctions, name, &GivenState::AuctionPosition::auction) ==
               0) {
      given.auctions.push_back({name, none});
    }
  }
  if (!given.peak_mw && initial.peak_mw) {
    const bool first_month =
        absl::CivilMonth(site.horizon.DayOf(period)) == absl::CivilMonth(site.horizon.DayOf(1));
    given.peak_mw = first_month ? initial.peak_mw : 0;
  }
  return given;
}

}  // namespace storval
