#include "core/two_settlement/scope.h"

#include <algorithm>

#include "core/base/field_checker.h"
#include "core/storage/auctions.h"
#include "core/storage/grid_terms.h"
#include "core/storage/storage_period.h"

namespace storval {
namespace {

// A round's sweeps and its linear program hold every period of its block.
constexpr int kMostBlockPeriods = 400;
// The work at a gate grows with the cube of its nodes.
constexpr int kMostGateNodes = 64;
// With fewer blocks, or shorter ones, SDDP soon learns the commitments, and closes any gap.
constexpr int kLeastSuitedBlocks = 3;
constexpr int kLeastSuitedBlockPeriods = 8;

// These copy the fields that the engine takes, and it serves a site only if that loses nothing. So
// a new field is refused until it is listed here.

Storage StorageTaken(const Storage& all) {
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
          .min_mwh_by_period = all.min_mwh_by_period,
          .capacity_mwh_by_period = all.capacity_mwh_by_period,
          .final_max_mwh = all.final_max_mwh};
}

Auction AuctionTaken(const Auction& all) {
  return {.name = all.name,
          .block_periods = all.block_periods,
          .day_start = all.day_start,
          .gate_closure = all.gate_closure,
          .committed_mw = all.committed_mw,
          .product_length = all.product_length,
          .limit_mw = all.limit_mw,
          .backed = all.backed,
          .results_delay = all.results_delay,
          .prices = all.prices,
          .fee_per_mwh = all.fee_per_mwh};
}

Site SiteTaken(const Site& all) {
  const MarketTerms& market = all.market;
  Site taken = {.horizon = all.horizon,
                .storages = {StorageTaken(all.storages[0])},
                .market = {.annual_interest_rate = market.annual_interest_rate,
                           .buy_fee_per_mwh = market.buy_fee_per_mwh,
                           .sell_fee_per_mwh = market.sell_fee_per_mwh,
                           .import_limit_mw = market.import_limit_mw,
                           .export_limit_mw = market.export_limit_mw,
                           .day_ahead = market.day_ahead,
                           .buy_fee_per_mwh_by_period = market.buy_fee_per_mwh_by_period,
                           .sell_fee_per_mwh_by_period = market.sell_fee_per_mwh_by_period,
                           .import_limit_mw_by_period = market.import_limit_mw_by_period,
                           .export_limit_mw_by_period = market.export_limit_mw_by_period,
                           .peak_mw_so_far = market.peak_mw_so_far},
                .agent = {.initial_cash = all.agent.initial_cash}};
  for (const Auction& auction : market.auctions) {
    taken.market.auctions.push_back(AuctionTaken(auction));
  }
  const auto* exponential = std::get_if<ExponentialUtility>(&all.agent.utility);
  if (exponential != nullptr) taken.agent.utility = *exponential;
  return taken;
}

// Only for the message.
const char* FieldNotTaken(const Site& site) {
  const Storage& storage = site.storages[0];
  if (site.storage_count() != 1) return "more than one storage";
  if (storage.max_cycles_per_day) return "a cycle limit";
  if (!storage.inflow_mw.empty() || storage.max_spill_mw) return "inflow or spill";
  if (!site.agent.net_production_mw.empty() || site.agent.curtailable) return "production";
  if (!std::ranges::all_of(site.market.auctions, &Auction::energy)) return "reserves";
  if (site.market.spot_limit_mw) return "a limit on the spot trade (market.spot_limit_mw)";
  if (site.market.peak_charge_per_mw > 0) return "a peak charge (market.peak_charge_per_mw)";
  if (!std::holds_alternative<ExponentialUtility>(site.agent.utility)) {
    return "a utility other than the exponential one";
  }
  return "one of this site's rules";
}

// Null if there is none.
const char* Obstacle(const Site& site, const PriceProcess::Outline& prices) {
  if (SiteTaken(site) != site) return FieldNotTaken(site);
  if (prices.random_interest) return "random interest rates";
  if (prices.production) return "production";
  if (prices.most_nodes > kMostGateNodes) return "more than 64 nodes in a period";
  const Auctions auctions(site);
  if (auctions.size() != 1)
    return auctions.size() == 0 ? "a site with no auction" : "more than one auction";
  const AuctionSchedule& schedule = auctions[0].schedule;
  PeriodRange earlier = {1, 0};
  int longest = 0;
  for (int gate = 0; gate < site.horizon.periods; ++gate) {
    const PeriodRange due = schedule.DueAfter(gate);
    if (due.size() == 0) continue;
    if (gate + 1 < earlier.first) return "a gate that closes before the previous block starts";
    longest = std::max({longest, due.last - gate, gate - earlier.last});
    earlier = due;
  }
  if (std::max(longest, site.horizon.periods - earlier.last) > kMostBlockPeriods) {
    return "more than 400 periods before a gate, or from it to the end of its block";
  }
  return nullptr;
}

}  // namespace

absl::Status TwoSettlementApplies(const Site& site, const PriceProcess::Outline& prices) {
  const char* obstacle = Obstacle(site, prices);
  if (obstacle == nullptr) return absl::OkStatus();
  return FieldError("solver.engine", "is TWO_SETTLEMENT, which cannot serve ", obstacle,
                    "; use AUTO or SDDP");
}

bool TwoSettlementSuits(const Site& site, const PriceProcess::Outline& prices) {
  if (prices.most_nodes == 1 || Obstacle(site, prices) != nullptr) return false;
  // SDDP then has nothing to learn about the commitments.
  if (site.market.day_ahead && !HasSpread(site) && IsRiskNeutral(site.agent.utility)) return false;
  const Auctions auctions(site);
  const std::span<const AuctionSchedule::Block> blocks = auctions[0].schedule.blocks();
  if (blocks.size() < kLeastSuitedBlocks) return false;
  // The policy commits whatever the level, so there must be time to change that before delivery.
  const Storage& storage = site.storages[0];
  const double movable_mwh = std::min(storage.charge_mw, storage.discharge_mw) *
                             absl::ToDoubleHours(auctions[0].terms.gate_closure);
  return blocks[1].periods.size() >= kLeastSuitedBlockPeriods &&
         movable_mwh >= LevelEnvelope(storage).width();
}

// Two passes' policies, and the planes of three gates.
double TwoSettlementBytes(const Site& site, double nodes) {
  return nodes * (1000 + 4e6 / site.horizon.periods);
}

}  // namespace storval
