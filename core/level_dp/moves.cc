#include "core/level_dp/moves.h"

#include <utility>

#include "absl/container/inlined_vector.h"

namespace storval::level_dp {

Moves::Moves(const Site& site, const Storage& storage)
    : storage_(storage),
      hours_(site.horizon.period_hours()),
      buy_fee_(site.market.buy_fee_per_mwh),
      sell_fee_(site.market.sell_fee_per_mwh),
      wear_(storage.discharge_cost_per_mwh),
      import_mwh_(site.market.import_limit_mw.value_or(kInfinity) * hours_),
      export_mwh_(site.market.export_limit_mw.value_or(kInfinity) * hours_),
      curtailable_share_(site.agent.curtailable ? 1 : 0),
      production_matters_(buy_fee_ + sell_fee_ > 0 || site.market.import_limit_mw ||
                          site.market.export_limit_mw) {}

void Moves::List(double max_spill_mw) {
  move_count_ = 0;
  change_count_ = 0;
  const double most_in = storage_.charge_mw * conditions_.availability * hours_;
  const double most_out = storage_.discharge_mw * conditions_.availability * hours_;
  const double production = conditions_.production_mw * hours_;
  const double spare = curtailable_share_ * std::max(production, 0.0);

  // The net draw, charge less discharge, that the connection allows.
  const auto snap = [&](double mwh) {
    return std::abs(mwh) <= 1e-12 * std::abs(production) ? 0 : mwh;
  };
  const double least = std::max(-most_out, snap(production - spare - export_mwh_));
  const double most = std::min(most_in, snap(production + import_mwh_));
  if (least > most) return;

  absl::InlinedVector<double, 6> draws = {least};
  const auto add_draw = [&](double draw) {
    if (draw >= least && draw <= most && std::ranges::count(draws, draw) == 0) {
      draws.push_back(draw);
    }
  };
  add_draw(most);
  if (buy_fee_ + sell_fee_ > 0) {
    add_draw(production);
    add_draw(production - spare);
  }
  if (spare > 0) {
    add_draw(production - export_mwh_);
    add_draw(production - spare + import_mwh_);
  }

  const double useful_spill = storage_.capacity_mwh + idle_change() + most_in;
  const double spill = std::min(max_spill_mw * hours_, useful_spill);
  // At each draw where the cost of the trade bends, the rest of the period may be spent on
  // charging and discharging at once, which burns energy.
  if (storage_.charge_efficiency * storage_.discharge_efficiency < 1) {
    for (const double draw : draws) {
      if (draw == most_in || draw == -most_out || most_in == 0 || most_out == 0) continue;
      const double charge_share = (most_out + draw) / (most_in + most_out);
      const double discharge_share = (most_in - draw) / (most_in + most_out);
      Add(most_in * charge_share, most_out * discharge_share, spill);
    }
  }
  add_draw(0);
  for (const double draw : draws) Add(std::max(0.0, draw), std::max(0.0, -draw), spill);
  GroupByChange();
}

void Moves::Add(double charge_mwh, double discharge_mwh, double spill_mwh) {
  const double change_mwh =
      storage_.charge_efficiency * charge_mwh - discharge_mwh / storage_.discharge_efficiency;
  moves_[move_count_++] = {charge_mwh, discharge_mwh, 0, change_mwh + idle_change()};
  if (spill_mwh == 0) return;
  moves_[move_count_++] = {charge_mwh, discharge_mwh, spill_mwh,
                           change_mwh + (idle_change() - spill_mwh)};
}

// Changes that differ by rounding alone count as one: the slope between them would be noise.
void Moves::GroupByChange() {
  const std::span<Move> moves(moves_.data(), move_count_);
  std::ranges::sort(moves, {}, [](const Move& move) {
    return std::pair(move.change_mwh, move.charge_mwh + move.discharge_mwh + move.spill_mwh);
  });
  const double scale_mwh =
      std::min(storage_.capacity_mwh, moves.back().change_mwh - moves.front().change_mwh);
  for (Move& move : moves) {
    const double rounding = std::max(1e-12 * (scale_mwh + std::abs(move.change_mwh)), 1e-100);
    if (change_count_ == 0 || move.change_mwh - changes_[change_count_ - 1] > rounding) {
      changes_[change_count_] = move.change_mwh;
      wasteful_[change_count_++] = true;
    }
    move.change = change_count_ - 1;
    if (move.charge_mwh == 0 || move.discharge_mwh + move.spill_mwh == 0) {
      wasteful_[move.change] = false;
    }
    if (move.change_mwh == idle_change()) changes_[move.change] = idle_change();
  }
}

int Moves::ListCorners(double price, double production_mw,
                       std::span<Corner, kMostMoves> corners) const {
  Payoff<1> payoff;
  Price(&price, &production_mw, 1, payoff);
  int count = 0;
  int listed = -1;
  // Of equally good moves, the first moves the least energy.
  for (const Move& move : std::span(moves_.data(), move_count_)) {
    if (move.change == listed) continue;
    if (payoff.move_cash[&move - moves_.data()][0] < payoff.cash[move.change][0]) continue;
    listed = move.change;
    const double cost = listed + 1 < change_count_ ? payoff.cost[listed][0] : 0;
    corners[count++] = {changes_[listed], move.charge_mwh, move.discharge_mwh, move.spill_mwh,
                        cost};
  }
  return count;
}

}  // namespace storval::level_dp
