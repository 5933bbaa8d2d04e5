#include <algorithm>
#include <cmath>

#include "core/base/field_checker.h"
#include "core/storage/day_ahead.h"
#include "core/storage/site.h"

namespace storval {
namespace {

constexpr int kMostPeriods = 1'000'000;
constexpr int kMostStorages = 32;
constexpr int kMostOpenCommitments = 400;  // Each is a state of SDDP.
constexpr Range kEfficiency{.low = 1e-3, .high = 1};

absl::Status ValidateHorizon(const Horizon& horizon) {
  FieldChecker check("horizon");
  check.Number("periods", horizon.periods, {.low = 1, .high = kMostPeriods});
  check.Require(horizon.period >= absl::Seconds(1) && horizon.period <= absl::Hours(24 * 3660),
                "period", "is ", absl::FormatDuration(horizon.period),
                ", must be from 1 second to 10 years");
  const auto year = [&](int period) { return horizon.DayOf(period).year(); };
  check.Require(year(1) >= 1 && year(1) <= 9999, "start", "must lie in the years 1 to 9999");
  check.Require(!check.ok() || year(horizon.periods) <= 9999, "periods", "is ", horizon.periods,
                ", which runs past the year 9999");
  return check.status();
}

// Follows the range of levels that the storage can reach by itself.
void CheckLevelsCanBeKept(const Storage& storage, const Horizon& horizon, FieldChecker& check) {
  const double hours = horizon.period_hours();
  const double retention = storage.Retention(hours);
  const double rounding_mwh = 1e-12 * storage.capacity_mwh;
  double lowest = storage.initial_mwh;
  double highest = storage.initial_mwh;
  for (int period = 1; period <= horizon.periods && check.ok(); ++period) {
    const double usable_hours = storage.Availability(period) * hours;
    const double inflow_mwh = storage.InflowMw(period) * hours;
    highest = retention * highest + inflow_mwh +
              storage.charge_efficiency * storage.charge_mw * usable_hours;
    lowest = retention * lowest + inflow_mwh - storage.MaxSpillMw(period) * hours -
             storage.discharge_mw * usable_hours / storage.discharge_efficiency;
    check.Require(highest >= storage.min_mwh - rounding_mwh, "min_mwh", "is ", storage.min_mwh,
                  ", but the level is at most ", highest, " MWh after period ", period);
    check.Require(lowest <= storage.capacity_mwh + rounding_mwh, "capacity_mwh", "is ",
                  storage.capacity_mwh, ", but inflow brings the level to at least ", lowest,
                  " MWh after period ", period, "; raise max_spill_mw");
    highest = std::min(highest, storage.capacity_mwh);
    lowest = std::max(lowest, storage.min_mwh);
  }
  check.Require(highest >= storage.final_min_mwh - rounding_mwh, "final_min_mwh", "is ",
                storage.final_min_mwh, ", but the level is at most ", highest, " MWh after period ",
                horizon.periods);
}

absl::Status ValidateStorage(const Storage& storage, const Horizon& horizon, std::string path) {
  FieldChecker check(std::move(path));
  check.Number("capacity_mwh", storage.capacity_mwh, kNotNegative);
  check.Number("min_mwh", storage.min_mwh, {.low = 0, .high = storage.capacity_mwh});
  check.Number("initial_mwh", storage.initial_mwh,
               {.low = storage.min_mwh, .high = storage.capacity_mwh});
  check.Number("final_min_mwh", storage.final_min_mwh, {.low = 0, .high = storage.capacity_mwh});
  check.Number("charge_mw", storage.charge_mw, kNotNegative);
  check.Number("discharge_mw", storage.discharge_mw, kNotNegative);
  check.Number("charge_efficiency", storage.charge_efficiency, kEfficiency);
  check.Number("discharge_efficiency", storage.discharge_efficiency, kEfficiency);
  check.Number("self_discharge_per_day", storage.self_discharge_per_day,
               {.low = 0, .high = 1, .high_open = true});
  check.Number("discharge_cost_per_mwh", storage.discharge_cost_per_mwh, kNotNegative);
  check.Number("final_value_per_mwh", storage.final_value_per_mwh, kAnyNumber);
  check.Number("final_value_spot_share", storage.final_value_spot_share,
               {.low = -1000, .high = 1000});
  check.OptionalSeries("availability", storage.availability, horizon.periods, kShare);
  check.Number("max_cycles_per_day", storage.max_cycles_per_day, kNotNegative);
  check.Number("cycles_used_today", storage.cycles_used_today, kNotNegative);
  check.OptionalSeries("inflow_mw", storage.inflow_mw, horizon.periods, kNotNegative);
  check.Number("max_spill_mw", storage.max_spill_mw, kNotNegative);
  CheckLevelsCanBeKept(storage, horizon, check);
  return check.status();
}

absl::Status ValidateDayAhead(const DayAhead& market, const Site& site) {
  FieldChecker check("market.day_ahead");
  check.Number("block_periods", market.block_periods, kNotNegative);
  check.Require(market.gate_closure >= absl::ZeroDuration(), "gate_closure", "is ",
                absl::FormatDuration(market.gate_closure), ", must not be negative");
  check.Number("limit_mw", market.limit_mw, kNotNegative);
  check.Number("premium_per_mwh", market.premium_per_mwh, kAnyNumber);
  check.Require(market.committed_mw.size() <= site.horizon.periods, "committed_mw", "has ",
                market.committed_mw.size(), " values for ", site.horizon.periods, " periods");
  check.Numbers("committed_mw", market.committed_mw, kAnyNumber);
  STORVAL_RETURN_IF_ERROR(check.status());
  const DayAheadSchedule schedule(site);
  for (int period = 1; period <= site.horizon.periods; ++period) {
    const int open = schedule.OpenAt(period).size();
    check.Require(open <= kMostOpenCommitments, "block_periods", "with gate_closure leaves ", open,
                  " commitments open in period ", period, ", must leave at most ",
                  kMostOpenCommitments);
  }
  return check.status();
}

absl::Status ValidateTerms(const Site& site) {
  const MarketTerms& market = site.market;
  FieldChecker check("market");
  check.Number("annual_interest_rate", market.annual_interest_rate,
               {.low = -1, .high = 10, .low_open = true});
  const double years = site.horizon.periods * site.horizon.period_hours() / 8760;
  check.Require(std::abs(years * std::log1p(market.annual_interest_rate)) <= std::log(1e9),
                "annual_interest_rate", "is ", market.annual_interest_rate,
                ", which changes cash more than a billionfold over the horizon");
  check.Number("buy_fee_per_mwh", market.buy_fee_per_mwh, kAnyNumber);
  check.Number("sell_fee_per_mwh", market.sell_fee_per_mwh, kAnyNumber);
  check.Require(market.buy_fee_per_mwh + market.sell_fee_per_mwh >= 0, "buy_fee_per_mwh", "is ",
                market.buy_fee_per_mwh, " and sell_fee_per_mwh is ", market.sell_fee_per_mwh,
                "; their sum must not be negative");
  check.Number("import_limit_mw", market.import_limit_mw, kNotNegative);
  check.Number("export_limit_mw", market.export_limit_mw, kNotNegative);
  STORVAL_RETURN_IF_ERROR(check.status());
  return market.day_ahead ? ValidateDayAhead(*market.day_ahead, site) : absl::OkStatus();
}

}  // namespace

absl::Status Validate(const Site& site) {
  STORVAL_RETURN_IF_ERROR(ValidateHorizon(site.horizon));
  if (site.storages.empty()) return FieldError("storages", "is empty, must hold what is priced");
  if (site.storage_count() > kMostStorages) {
    return FieldError("storages", "with agent.existing_storages has ", site.storage_count(),
                      " entries, must have at most ", kMostStorages);
  }
  for (int i = 0; i < site.storage_count(); ++i) {
    STORVAL_RETURN_IF_ERROR(ValidateStorage(site.StorageAt(i), site.horizon, site.StoragePath(i)));
  }
  STORVAL_RETURN_IF_ERROR(ValidateTerms(site));
  FieldChecker check("agent");
  check.Number("initial_cash", site.agent.initial_cash, kAnyNumber);
  check.OptionalSeries("net_production_mw", site.agent.net_production_mw, site.horizon.periods,
                       kAnyNumber);
  STORVAL_RETURN_IF_ERROR(check.status());
  return Within("agent.utility", Validate(site.agent.utility));
}

}  // namespace storval
