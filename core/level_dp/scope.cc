#include "core/level_dp/scope.h"

#include <algorithm>

namespace storval {
namespace {

// These copy the fields that the engine takes, and it serves a site only if that loses nothing. So
// a new field is refused until it is listed here.

Storage FieldsTaken(const Storage& all) {
  return {.name = all.name,
          .capacity_mwh = all.capacity_mwh,
          .min_mwh = all.min_mwh,
          .initial_mwh = all.initial_mwh,
          .final_min_mwh = all.final_min_mwh,
          .charge_mw = all.charge_mw,
          .discharge_mw = all.discharge_mw,
          .charge_efficiency = all.charge_efficiency,
          .discharge_efficiency = all.discharge_efficiency,
          .self_discharge_per_day = all.self_discharge_per_day,
          .discharge_cost_per_mwh = all.discharge_cost_per_mwh,
          .final_value_per_mwh = all.final_value_per_mwh,
          .final_value_spot_share = all.final_value_spot_share,
          .availability = all.availability,
          .cycles_used_today = all.cycles_used_today,  // It matters only under a limit.
          .inflow_mw = all.inflow_mw,
          .max_spill_mw = all.max_spill_mw,
          .min_mwh_by_period = all.min_mwh_by_period,
          .capacity_mwh_by_period = all.capacity_mwh_by_period,
          .final_max_mwh = all.final_max_mwh,
          .charge_from_production_only = all.charge_from_production_only,
          .discharge_to_consumption_only = all.discharge_to_consumption_only};
}

MarketTerms FieldsTaken(const MarketTerms& all) {
  return {.annual_interest_rate = all.annual_interest_rate,
          .buy_fee_per_mwh = all.buy_fee_per_mwh,
          .sell_fee_per_mwh = all.sell_fee_per_mwh,
          .import_limit_mw = all.import_limit_mw,
          .export_limit_mw = all.export_limit_mw,
          .buy_fee_per_mwh_by_period = all.buy_fee_per_mwh_by_period,
          .sell_fee_per_mwh_by_period = all.sell_fee_per_mwh_by_period,
          .import_limit_mw_by_period = all.import_limit_mw_by_period,
          .export_limit_mw_by_period = all.export_limit_mw_by_period,
          .peak_mw_so_far = all.peak_mw_so_far};  // It matters only under a charge.
}

Agent FieldsTaken(const Agent& all) {
  const auto* exponential = std::get_if<ExponentialUtility>(&all.utility);
  return {.initial_cash = all.initial_cash,
          .net_production_mw = all.net_production_mw,
          .curtailable = all.curtailable,
          .utility = exponential != nullptr ? *exponential : ExponentialUtility()};
}

Site FieldsTaken(const Site& all) {
  return {.horizon = all.horizon,
          .storages = {FieldsTaken(std::ranges::max(all.storages, {}, &Storage::cycle_mwh))},
          .market = FieldsTaken(all.market),
          .agent = FieldsTaken(all.agent)};
}

// Only for the message.
const char* WhatIsNotTaken(const Site& site) {
  if (site.storage_count() != 1) return "more than one storage";
  if (site.storages[0].max_cycles_per_day) return "a cycle limit";
  if (site.market.day_ahead) return "a day-ahead market";
  if (!site.market.auctions.empty()) return "auctions (market.auctions)";
  if (site.market.spot_limit_mw) return "a spot limit (market.spot_limit_mw)";
  if (site.market.peak_charge_per_mw > 0) return "a peak charge (market.peak_charge_per_mw)";
  if (!std::holds_alternative<ExponentialUtility>(site.agent.utility)) {
    return "a utility other than the exponential one";
  }
  return "one of this site's rules";
}

}  // namespace

absl::Status LevelDpApplies(const Site& site, bool random_interest) {
  const bool takes_site = FieldsTaken(site) == site;
  if (takes_site && !random_interest) return absl::OkStatus();
  return FieldError("solver.engine", "is LEVEL_DP, which cannot serve ",
                    takes_site ? "random interest rates" : WhatIsNotTaken(site),
                    "; use AUTO or SDDP");
}

Site NearestLevelDpSite(const Site& site) {
  Site nearest = FieldsTaken(site);
  // They may be what keeps the site within its connection.
  if (!site.agent.existing_storages.empty()) nearest = WithUnlimitedConnection(std::move(nearest));
  const auto* power = std::get_if<PowerUtility>(&site.agent.utility);
  if (power != nullptr && site.agent.initial_cash > 0) {
    nearest.agent.utility =
        ExponentialUtility{power->relative_risk_aversion / site.agent.initial_cash};
  }
  return nearest;
}

// A policy keeps a few dozen levels.
double LevelDpBytesPerNode(bool keep_policy) { return keep_policy ? 400 : 32; }

}  // namespace storval
