#include "core/storage_sddp/storage_component.h"

#include <algorithm>

#include "core/storage/self_supply.h"

namespace storval {
namespace {

// A storage that charges can have more called from it than its discharge power.
std::vector<LevelRange> ViableUnderCalls(const StorageDynamics& dynamics,
                                         const MarketTerms& market) {
  const bool called = std::ranges::any_of(
      market.auctions, [](const Auction& each) { return each.up() && each.called_share > 0; });
  return dynamics.ViableLevels([&](int period) {
    StoragePeriod now = dynamics.At(period);
    if (called) now.most_discharge_mwh += now.most_charge_mwh;
    return now;
  });
}

}  // namespace

StorageComponent::StorageComponent(SiteScope& scope, int index)
    : scope_(scope),
      index_(index),
      storage_(scope.site.StorageAt(scope.first_storage + index)),
      dynamics_(storage_, scope.site.horizon),
      viable_(ViableUnderCalls(dynamics_, scope.site.market)),
      // Nothing then depends on the two directions apart, so one control serves both.
      lossless_(storage_.charge_efficiency == 1 && storage_.discharge_efficiency == 1 &&
                storage_.discharge_cost_per_mwh == 0 && !storage_.max_cycles_per_day &&
                !TiedToProduction(storage_)) {
  const std::string path = scope.site.StoragePath(scope.first_storage + index);
  scope.layout.DeclareState(StateKind::kLevel, index);
  final_min_name_ = scope.layout.DeclareConstraint(path + ".final_min_mwh");
  if (storage_.final_max_mwh)
    final_max_name_ = scope.layout.DeclareConstraint(path + ".final_max_mwh");
  if (kMinMwh.Varies(storage_))
    min_name_ = scope.layout.DeclareConstraint(path + "." + kMinMwh.series_name);
  if (kCapacityMwh.Varies(storage_)) {
    capacity_name_ = scope.layout.DeclareConstraint(path + "." + kCapacityMwh.series_name);
  }
  levels_name_ = scope.layout.DeclareConstraint(path, "the limits on the level of " + path);
}

void StorageComponent::AddTo(Trade& trade) const {
  Program& program = trade.program;
  const StoragePeriod now = PeriodAt(trade.market.period);
  const double most_charge = now.most_charge_mwh;
  const double most_discharge = now.most_discharge_mwh;
  const auto add_control = [&](double least, double most, int& control) -> Expression {
    if (least == most) return least;
    control = program.control_count();
    return program.AddControl({least, most});
  };
  TradeControls::OfStorage& controls = trade.controls.storages.emplace_back();
  const bool netted = lossless_ && trade.states == nullptr;
  const Expression charge = add_control(netted ? -most_discharge : 0, most_charge, controls.charge);
  const Expression discharge = add_control(0, netted ? 0 : most_discharge, controls.discharge);
  const Expression spill = add_control(0, now.most_spill_mwh, controls.spill);
  if (trade.states == nullptr) program.MarkTrades();
  if (controls.charge >= 0 && controls.discharge >= 0) {
    const double larger = std::max(most_charge, most_discharge);
    program.Constrain(most_discharge / larger * charge + most_charge / larger * discharge,
                      {.upper = std::min(most_charge, most_discharge)});
  }
  Expression taken = charge;
  Expression given = discharge;
  if (!trade.controls.reserves.empty()) {
    taken += trade.controls.reserves[index_].down.called;
    given += trade.controls.reserves[index_].up.called;
  }
  const Expression& level = trade.next_states[state()] =
      ConstrainLevel(now.LevelAfter(trade.State(state()), taken, given, spill), trade);
  const Expression net_charge = charge - discharge;
  if (!trade.controls.reserves.empty()) HoldReserves(now, net_charge, trade);
  trade.net_flow += net_charge;
  trade.most_net_flow += most_charge;
  if (trade.purpose == Purpose::kBack) return;

  const Treasury& treasury = scope_.treasury;
  trade.storages.push_back({&storage_, taken, given, now.Released(given)});
  trade.Pay(kWearIncome, treasury.UnitPrice(storage_.discharge_cost_per_mwh) * given);
  if (trade.last) {
    trade.Pay(kFinalIncome,
              -treasury.UnitPrice(storage_.FinalValuePerMwh(trade.market.price)) * level);
  }
}

void StorageComponent::HoldReserves(const StoragePeriod& now, const Expression& net_charge,
                                    Trade& trade) const {
  const ReserveNeeds<Expression>& needs = trade.controls.reserves[index_];
  const auto require = [&](const Expression& expression, Interval range) {
    trade.program.Constrain(expression, range, scope_.reserves_name);
  };
  const bool up = !needs.up.reserved.IsZero();
  const bool down = !needs.down.reserved.IsZero();
  if (up) require(needs.up.power - net_charge, {.upper = now.most_discharge_mwh});
  if (down) require(needs.down.power + net_charge, {.upper = now.most_charge_mwh});
  const auto keep_room = [&](const Expression& level, int period) {
    const Interval bounds = ReserveBounds(period);
    if (up) require(level - now.Released(needs.up.energy), {.lower = bounds.lower});
    if (down) require(level + now.charge_efficiency * needs.down.energy, {.upper = bounds.upper});
  };
  keep_room(trade.next_states[state()], trade.market.period);
  // Several storages may split the same reserves anew.
  if (trade.reserves_as_before && trade.controls.reserves.size() == 1) return;
  keep_room(trade.State(state()), trade.market.period - 1);
}

Interval StorageComponent::ReserveBounds(int period) const {
  const LevelRange levels = ReserveLevels(storage_, period);
  const double unit_mwh = scope_.treasury.energy_unit_mwh();
  return {levels.low / unit_mwh, levels.high / unit_mwh};
}

void StorageComponent::Encode(int /*period*/, const SiteState& site_state,
                              std::vector<double>& states) const {
  states[state()] =
      site_state.levels_mwh[scope_.first_storage + index_] / scope_.treasury.energy_unit_mwh();
}

void StorageComponent::AddHints(int period, Step& step) const {
  step.region[state()] = ViableAfter(period);
}

bool StorageComponent::AddTo(MeritOrder& order, const CutPrices& prices) const {
  // Below this, the slope says too little about the level that is kept.
  constexpr double kLeastRetention = 1e-3;
  const StoragePeriod now = PeriodAt(prices.market.period);
  if (now.retention < kLeastRetention) return false;
  const int cycles = scope_.layout.IndexOf(StateKind::kReleasedToday, index_);
  const double per_level = prices.slopes[state()] / now.retention;
  const double per_release = (cycles == Layout::kAbsent ? 0 : prices.slopes[cycles]) - per_level;
  MeritOrder::Stretch giving{
      now.most_discharge_mwh,
      now.Released(-per_release) - prices.cost_per_price * storage_.discharge_cost_per_mwh};
  MeritOrder::Stretch taking{now.most_charge_mwh, per_level * now.charge_efficiency};
  if (giving.slope > taking.slope && giving.width + taking.width > 0) {
    // Losing energy pays, so the period is shared between the two directions.
    giving.slope = taking.slope =
        (giving.slope * giving.width + taking.slope * taking.width) / (giving.width + taking.width);
  }
  order.least_flow -= giving.width;
  order.stretches.insert(order.stretches.end(), {giving, taking});
  return true;
}

StoragePeriod StorageComponent::PeriodAt(int period) const {
  return dynamics_.At(period).InUnitsOf(scope_.treasury.energy_unit_mwh());
}

Interval StorageComponent::ViableAfter(int period) const {
  const double unit_mwh = scope_.treasury.energy_unit_mwh();
  return {viable_[period].low / unit_mwh, viable_[period].high / unit_mwh};
}

// A side that a field of its own may bind gets its own row, so that a refusal can name it.
Expression StorageComponent::ConstrainLevel(const Expression& level, Trade& trade) const {
  Program& program = trade.program;
  const int period = trade.market.period;
  if (trade.purpose == Purpose::kBack) {
    return program.Name(level, ReserveBounds(period), scope_.backing_name);
  }
  const LevelRange& viable = viable_[period];
  const bool last = period == scope_.site.horizon.periods;
  const bool raised = viable.low > kMinMwh.At(storage_, period) && storage_.final_min_mwh > 0;
  const bool lowered = viable.high < kCapacityMwh.At(storage_, period) && storage_.final_max_mwh;
  const int low_name =
      raised && (last || !min_name_) ? final_min_name_ : min_name_.value_or(levels_name_);
  const std::optional<int> high_name =
      lowered && (last || !capacity_name_) ? final_max_name_ : capacity_name_;
  const Interval range = ViableAfter(period);
  if (trade.states != nullptr) {
    trade.controls.storages.back().level = program.control_count();
    return program.Name(level, range, raised ? low_name : high_name.value_or(low_name));
  }
  if (!high_name && !min_name_) {
    program.Constrain(level, range, low_name);
  } else {
    program.Constrain(level, {.lower = range.lower}, low_name);
    program.Constrain(level, {.upper = range.upper}, high_name.value_or(levels_name_));
  }
  return level;
}

}  // namespace storval
