#include <algorithm>
#include <cmath>

#include "core/base/field_checker.h"
#include "core/storage/auctions.h"
#include "core/storage/day_ahead.h"
#include "core/storage/grid_terms.h"
#include "core/storage/site.h"
#include "core/storage/storage_period.h"

namespace storval {
namespace {

constexpr int kMostPeriods = 1'000'000;
constexpr int kMostStorages = 32;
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
void CheckLevelsCanBeKept(const StorageDynamics& dynamics, int periods, FieldChecker& check) {
  const double initial_mwh = dynamics.storage().initial_mwh;
  LevelRange reach = {initial_mwh, initial_mwh};
  for (int period = 1; period <= periods && check.ok(); ++period) {
    const StoragePeriod now = dynamics.At(period);
    const LevelRange bounds = dynamics.Bounds(period);
    // At the scale of the levels in reach, so that a vast capacity hides no shortfall.
    const double rounding_mwh =
        1e-12 * std::max({initial_mwh, reach.low, bounds.low, now.inflow_mwh});
    reach = now.Reach(reach);
    if (bounds.empty()) {
      check.Require(false, dynamics.LowField(period), "is ", bounds.low, ", but ",
                    dynamics.HighField(period), " allows at most ", bounds.high,
                    " MWh after period ", period);
    } else if (reach.high < bounds.low - rounding_mwh) {
      check.Require(false, dynamics.LowField(period), "is ", bounds.low,
                    ", but the level is at most ", reach.high, " MWh after period ", period);
    } else if (reach.low > bounds.high + rounding_mwh) {
      const bool inflow = now.inflow_mwh > now.most_spill_mwh;
      check.Require(
          false, dynamics.HighField(period), "is ", bounds.high,
          inflow ? ", but inflow brings the level to at least " : ", but the level is at least ",
          reach.low, " MWh after period ", period, inflow ? "; raise max_spill_mw" : "");
    }
    reach = reach.Meet(bounds);
  }
}

absl::Status ValidateStorage(const Storage& storage, const Horizon& horizon, std::string path) {
  FieldChecker check(std::move(path));
  check.Number("capacity_mwh", storage.capacity_mwh, kNotNegative);
  check.Number("min_mwh", storage.min_mwh, {.low = 0, .high = storage.capacity_mwh});
  for (const auto& series : kStorageSeries) series.Check(storage, horizon.periods, check);
  const StorageDynamics dynamics(storage, horizon);
  const LevelRange levels = dynamics.envelope();
  check.Number("initial_mwh", storage.initial_mwh, {.low = levels.low, .high = levels.high});
  check.Number("final_min_mwh", storage.final_min_mwh, {.low = 0, .high = levels.high});
  check.Number("final_max_mwh", storage.final_max_mwh, kNotNegative);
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
  check.Number("max_cycles_per_day", storage.max_cycles_per_day, kNotNegative);
  check.Number("cycles_used_today", storage.cycles_used_today, kNotNegative);
  check.Number("max_spill_mw", storage.max_spill_mw, kNotNegative);
  CheckLevelsCanBeKept(dynamics, horizon.periods, check);
  return check.status();
}

void CheckSpreads(const Site& site, FieldChecker& check) {
  const bool varies = kBuyFeePerMwh.Varies(site.market) || kSellFeePerMwh.Varies(site.market);
  for (int period = 1; period <= (varies ? site.horizon.periods : 1) && check.ok(); ++period) {
    const GridTerms terms = GridTerms::At(site.market, period);
    if (terms.spread_per_mwh() >= 0) continue;
    check.Require(false, kBuyFeePerMwh.FieldAt(site.market, period), "is ", terms.buy_fee_per_mwh,
                  " and ", kSellFeePerMwh.FieldAt(site.market, period), " is ",
                  terms.sell_fee_per_mwh, varies ? absl::StrCat(" in period ", period) : "",
                  "; their sum must not be negative");
  }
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
  check.Number("import_limit_mw", market.import_limit_mw, kNotNegative);
  check.Number("export_limit_mw", market.export_limit_mw, kNotNegative);
  check.Number("peak_charge_per_mw", market.peak_charge_per_mw, kNotNegative);
  check.Number("peak_mw_so_far", market.peak_mw_so_far, kNotNegative);
  for (const auto& series : kMarketSeries) series.Check(market, site.horizon.periods, check);
  CheckSpreads(site, check);
  STORVAL_RETURN_IF_ERROR(check.status());
  return ValidateDayAhead(site);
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
  for (const auto& series : kAgentSeries) series.Check(site.agent, site.horizon.periods, check);
  STORVAL_RETURN_IF_ERROR(check.status());
  STORVAL_RETURN_IF_ERROR(ValidateAuctions(site));
  return Within("agent.utility", Validate(site.agent.utility));
}

}  // namespace storval
