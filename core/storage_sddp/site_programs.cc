// The linear programs of a site's steps.

#include <algorithm>

#include "core/storage_sddp/constraint_names.h"
#include "core/storage_sddp/site_model.h"

namespace storval {

// In energy units.
struct SiteModel::StorageFlows {
  Expression charge;
  Expression discharge;
  Expression level;
};

Program SiteModel::ThresholdProgram() const {
  Program program(StateCount({}));
  const Expression threshold = program.AddControl({});
  for (int i = 0; i < program.state_count(); ++i) {
    program.AddNextState(i == threshold_state() ? threshold : program.State(i));
  }
  return program;
}

SiteModel::StorageFlows SiteModel::AddStorage(int index, int period, Program& program,
                                              TradeControls::OfStorage& controls) const {
  const Storage& storage = *storages_[index];
  const double hours = site_.horizon.period_hours();
  const double unit_mwh = treasury_.energy_unit_mwh();
  const double usable = storage.Availability(period) * hours / unit_mwh;
  const double most_charge = storage.charge_mw * usable;
  const double most_discharge = storage.discharge_mw * usable;
  const auto add_control = [&](double least, double most, int& control) -> Expression {
    if (least == most) return least;
    control = program.control_count();
    return program.AddControl({least, most});
  };
  const bool lossless = storage.charge_efficiency == 1 && storage.discharge_efficiency == 1 &&
                        storage.discharge_cost_per_mwh == 0 && !storage.max_cycles_per_day;
  StorageFlows flows;
  flows.charge = add_control(lossless ? -most_discharge : 0, most_charge, controls.charge);
  flows.discharge = add_control(0, lossless ? 0 : most_discharge, controls.discharge);
  if (controls.charge >= 0 && controls.discharge >= 0) {
    const double larger = std::max(most_charge, most_discharge);
    program.Constrain(
        most_discharge / larger * flows.charge + most_charge / larger * flows.discharge,
        {.upper = std::min(most_charge, most_discharge)});
  }
  flows.level = storage.Retention(hours) * program.State(index) +
                storage.charge_efficiency * flows.charge -
                1 / storage.discharge_efficiency * flows.discharge +
                storage.InflowMw(period) * hours / unit_mwh -
                add_control(0, storage.MaxSpillMw(period) * hours / unit_mwh, controls.spill);
  const Interval range = LevelRangeMwh(index, period);
  const bool for_final_level = range.lower > storage.min_mwh && storage.final_min_mwh > 0;
  program.Constrain(flows.level, {range.lower / unit_mwh, range.upper / unit_mwh},
                    for_final_level ? constraint_names::FinalLevel(first_storage_ + index)
                                    : constraint_names::Levels(first_storage_ + index));
  return flows;
}

// What the site pays for its net flow, without the payments that were booked at a commitment.
Expression SiteModel::SettleTrade(const PeriodMarket& market, const Expression& net_flow,
                                  Program& program) const {
  const MarketTerms& terms = site_.market;
  const double unit_mw = treasury_.energy_unit_mwh() / site_.horizon.period_hours();
  program.Constrain(net_flow, {.upper = terms.import_limit_mw.value_or(kInfinity) / unit_mw},
                    constraint_names::kImportLimit);
  program.Constrain(net_flow, {.lower = -terms.export_limit_mw.value_or(kInfinity) / unit_mw},
                    constraint_names::kExportLimit);
  Expression spot = net_flow - BookedMwh(market.period) / treasury_.energy_unit_mwh();
  Expression payment = BookedPayment(market.period) / treasury_.money_unit();
  if (Delivers(market.period)) {
    const int end = first_commitment_state() + segments_.Segments(market.period).size();
    spot -= segments_.Anchor(market.period);
    for (int i = first_commitment_state(); i < end; ++i) spot -= program.State(i);
    if (treasury_.random_interest()) payment += program.State(end);
  }
  payment += treasury_.UnitPrice(market.price - terms.sell_fee_per_mwh) * spot;
  const double spread = terms.buy_fee_per_mwh + terms.sell_fee_per_mwh;
  if (spread > 0) payment += treasury_.UnitPrice(spread) * program.Greatest({{0, spot}});
  return payment;
}

Program SiteModel::TradeProgram(const PeriodMarket& market, bool judge_wealth,
                                TradeControls& controls) const {
  const int period = market.period;
  const bool last = period == site_.horizon.periods;
  const double unit_mwh = treasury_.energy_unit_mwh();
  Program program(StateCount(schedule_.OpenAt(period)));
  controls = {.storages = decltype(controls.storages)(storages_.size())};

  const double production = market.net_production_mw * site_.horizon.period_hours() / unit_mwh;
  Expression net_flow = -production;
  if (site_.agent.curtailable && production > 0) {
    controls.curtailment = program.control_count();
    net_flow += program.AddControl({0, production});
  }
  Expression payment;
  absl::InlinedVector<Expression, 1> released_today;
  for (int i = 0; i < storages_.size(); ++i) {
    const Storage& storage = *storages_[i];
    const StorageFlows flows = AddStorage(i, period, program, controls.storages[i]);
    net_flow += flows.charge - flows.discharge;
    payment += treasury_.UnitPrice(storage.discharge_cost_per_mwh) * flows.discharge;
    if (last) {
      payment -= treasury_.UnitPrice(storage.FinalValuePerMwh(market.price)) * flows.level;
    } else {
      program.AddNextState(flows.level);
    }
    if (!storage.max_cycles_per_day) continue;
    const Expression released = program.State(first_cycle_state() + released_today.size()) +
                                1 / storage.discharge_efficiency * flows.discharge;
    program.Constrain(released, {.upper = AllowanceMwh(storage) / unit_mwh},
                      constraint_names::CycleLimit(first_storage_ + i));
    released_today.push_back(ends_day_[period] ? 0 : released);
  }
  payment += SettleTrade(market, net_flow, program);

  if (!treasury_.tracks_cash() || (last && !judge_wealth)) {
    program.SetCost(treasury_.Growth(period, treasury_.final_period()) * payment);
  } else {
    const Expression cash =
        treasury_.WithInterest(period, market.cash_growth, program.State(cash_state())) - payment;
    const Expression threshold = treasury_.has_threshold() ? program.State(threshold_state()) : 0;
    if (last) {
      program.SetCost(
          treasury_.FinalCost(cash, threshold, constraint_names::kPositiveWealth, program));
    } else {
      program.AddNextState(cash);
      if (treasury_.has_threshold()) program.AddNextState(threshold);
    }
  }
  if (last) return program;
  for (const Expression& released : released_today) program.AddNextState(released);
  const int kept = StateCount(OpenAfterTrade(period)) - first_commitment_state();
  for (int i = program.state_count() - kept; i < program.state_count(); ++i) {
    program.AddNextState(program.State(i));
  }
  return program;
}

// The LP's slopes are the values of cash, of stored energy and of cycles that order the flows.
void SiteModel::SharpenCut(const PeriodMarket& market, std::span<const double> states,
                           std::span<double> slopes) const {
  const MarketTerms& terms = site_.market;
  const double hours = site_.horizon.period_hours();
  const double unit_mw = treasury_.energy_unit_mwh() / hours;
  const double booked = BookedMwh(market.period) / treasury_.energy_unit_mwh();
  const double cost_per_price = treasury_.UnitPrice(
      treasury_.tracks_cash() ? std::max(0.0, -slopes[cash_state()]) / market.cash_growth
                              : treasury_.Growth(market.period, treasury_.final_period()));
  const double production = market.net_production_mw / unit_mw;
  CommitmentSegments::MeritOrder order{
      .least_flow = -production - booked,
      .connection = {-terms.export_limit_mw.value_or(kInfinity) / unit_mw - booked,
                     terms.import_limit_mw.value_or(kInfinity) / unit_mw - booked},
      .market = {-cost_per_price * (market.price + terms.buy_fee_per_mwh),
                 -cost_per_price * (market.price - terms.sell_fee_per_mwh)}};
  if (site_.agent.curtailable && production > 0) order.stretches.push_back({production, 0});
  int cycle_state = first_cycle_state();
  for (int i = 0; i < storages_.size(); ++i) {
    const Storage& storage = *storages_[i];
    const double retention = storage.Retention(hours);
    if (retention < 1e-3) return;
    const double per_level = slopes[i] / retention;
    const double per_release = (storage.max_cycles_per_day ? slopes[cycle_state++] : 0) - per_level;
    const double usable = storage.Availability(market.period) / unit_mw;
    CommitmentSegments::Stretch giving{storage.discharge_mw * usable,
                                       -per_release / storage.discharge_efficiency -
                                           cost_per_price * storage.discharge_cost_per_mwh};
    CommitmentSegments::Stretch taking{storage.charge_mw * usable,
                                       per_level * storage.charge_efficiency};
    if (giving.slope > taking.slope && giving.width + taking.width > 0) {
      // Losing energy pays, so the period is shared between the two directions.
      giving.slope = taking.slope = (giving.slope * giving.width + taking.slope * taking.width) /
                                    (giving.width + taking.width);
    }
    order.least_flow -= giving.width;
    order.stretches.insert(order.stretches.end(), {giving, taking});
  }
  const int first = first_commitment_state();
  segments_.Sharpen(market.period, std::move(order), states.subspan(first), slopes.subspan(first));
}

Program SiteModel::CommitProgram(int period, std::span<const double> prices) const {
  Program program(StateCount(OpenAfterTrade(period)));
  const int first = schedule_.DueAfter(period).first;
  Expression booked;
  std::vector<Expression> added;
  for (int i = 0; i < prices.size(); ++i) {
    Expression quantity = segments_.Anchor(first + i);
    for (const Interval& segment : segments_.Segments(first + i)) {
      quantity += added.emplace_back(program.AddControl(segment));
    }
    const Expression payment = treasury_.UnitPrice(prices[i]) * quantity;
    if (treasury_.random_interest()) {
      added.push_back(payment);
    } else {
      booked += 1 / treasury_.Growth(period, first + i) * payment;
    }
  }
  for (int i = 0; i < program.state_count(); ++i) {
    const bool pays = treasury_.tracks_cash() && i == cash_state();
    program.AddNextState(pays ? program.State(i) - booked : program.State(i));
  }
  for (const Expression& state : added) program.AddNextState(state);
  if (!treasury_.tracks_cash()) {
    program.SetCost(treasury_.Growth(period, treasury_.final_period()) * booked);
  }
  return program;
}

std::vector<double> SiteModel::CommittedMw(int period, std::span<const double> controls) const {
  const double limit_mw = site_.market.day_ahead ? site_.market.day_ahead->limit_mw : 0;
  const PeriodRange due = schedule_.DueAfter(period);
  std::vector<double> quantities_mw;
  auto control = controls.begin();
  for (int delivery = due.first; delivery <= due.last; ++delivery) {
    double quantity = segments_.Anchor(delivery);
    for (int i = segments_.Segments(delivery).size(); i > 0; --i) quantity += *control++;
    quantities_mw.push_back(
        std::clamp(quantity * treasury_.energy_unit_mwh() / site_.horizon.period_hours(), -limit_mw,
                   limit_mw));
  }
  return quantities_mw;
}

}  // namespace storval
