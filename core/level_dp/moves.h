#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "core/base/field_checker.h"
#include "core/level_dp/payoff.h"
#include "core/storage/controller.h"
#include "core/storage/site.h"

namespace storval::level_dp {

// What a storage can do in one period. The cash flow is linear between a few extreme moves that do
// not depend on the price, so the best way to make any change of level is a mix of two of them.
// Not thread-safe. `storage` must outlive it.
class Moves {
 public:
  Moves(const Site& site, const Storage& storage);

  // Lists the moves of a period. Returns whether they may differ from the ones listed before.
  bool Prepare(int period, double production_mw) {
    const Conditions conditions = {storage_.Availability(period), storage_.InflowMw(period),
                                   production_matters_ ? production_mw : 0};
    if (conditions == conditions_) return false;
    conditions_ = conditions;
    List(storage_.MaxSpillMw(period));
    return true;
  }

  // Whether production changes the moves, and not only their cash flows.
  bool production_matters() const { return production_matters_; }
  // The distinct changes of level, inflow included, rising. Empty if no move keeps the limits.
  std::span<const double> changes() const { return {changes_.data(), change_count_}; }
  // Whether only a move that wastes energy makes this change, which few prices call for.
  bool IsWasteful(int change) const { return wasteful_[change]; }
  double idle_change() const { return conditions_.inflow_mw * hours_; }

  // The payoff at each of `kWidth` prices and productions, multiplied by `discount`.
  template <int kWidth>
  void Price(const double* prices, const double* production_mw, double discount,
             Payoff<kWidth>& payoff) const;

  // A move that no mix of others beats at one price.
  struct Corner {
    double change_mwh;
    double charge_mwh;
    double discharge_mwh;
    double spill_mwh;
    double cost;  // Of one more MWh in store, on the way to the next corner.
  };
  // Lists them by rising change, and returns how many there are.
  int ListCorners(double price, double production_mw, std::span<Corner, kMostMoves> corners) const;

  // Fills in the trade and the cash that go with the storage's flows. It needs no Prepare.
  void Settle(double price, double production_mw, Dispatch& dispatch) const {
    const Dispatch::StorageAction& action = dispatch.storages[0];
    const double draw_mwh = action.charge_mwh - action.discharge_mwh;
    const double production_mwh = production_mw * hours_;
    const double trade_mwh = SpotTrade(draw_mwh, price, production_mwh);
    dispatch.spot_trade_mwh = trade_mwh;
    dispatch.curtailed_mwh =
        curtailable_share_ * std::max(0.0, trade_mwh - (draw_mwh - production_mwh));
    dispatch.cash_flow = Cash(trade_mwh, action.discharge_mwh, price) + 0.0;  // Never -0.
  }

 private:
  struct Conditions {
    double availability = -1;
    double inflow_mw = 0;
    double production_mw = 0;
    bool operator==(const Conditions&) const = default;
  };
  struct Move {
    double charge_mwh;
    double discharge_mwh;
    double spill_mwh;
    double change_mwh;
    int change;  // Its place in changes_.
  };

  void List(double max_spill_mw);
  void Add(double charge_mwh, double discharge_mwh, double spill_mwh);
  void GroupByChange();
  template <int kWidth>
  void Wrap(Payoff<kWidth>& payoff) const;

  // The best net purchase, given the storage's net draw: curtail only if selling costs money.
  double SpotTrade(double draw_mwh, double price, double production_mwh) const {
    const double least = draw_mwh - production_mwh;
    const double most = least + curtailable_share_ * std::max(production_mwh, 0.0);
    const double if_selling_costs = price + buy_fee_ < 0 ? kInfinity : 0;
    const double wanted = price >= sell_fee_ ? -kInfinity : if_selling_costs;
    return std::min(std::max(wanted, std::max(least, -export_mwh_)), std::min(most, import_mwh_));
  }
  double Cash(double trade_mwh, double discharge_mwh, double price) const {
    return -std::max(trade_mwh * (price + buy_fee_), trade_mwh * (price - sell_fee_)) -
           wear_ * discharge_mwh;
  }

  const Storage& storage_;
  double hours_;
  double buy_fee_;
  double sell_fee_;
  double wear_;
  double import_mwh_;
  double export_mwh_;
  double curtailable_share_;
  bool production_matters_;

  Conditions conditions_;
  int move_count_ = 0;
  size_t change_count_ = 0;
  std::array<Move, kMostMoves> moves_;  // By rising change.
  std::array<double, kMostMoves> changes_;
  std::array<bool, kMostMoves> wasteful_;
};

template <int kWidth>
void Moves::Price(const double* prices, const double* production_mw, double discount,
                  Payoff<kWidth>& payoff) const {
  for (int m = 0; m < move_count_; ++m) {
    const Move move = moves_[m];
    double cash[kWidth];
    for (int i = 0; i < kWidth; ++i) {
      const double trade_mwh =
          SpotTrade(move.charge_mwh - move.discharge_mwh, prices[i], production_mw[i] * hours_);
      cash[i] = discount * Cash(trade_mwh, move.discharge_mwh, prices[i]);
    }
    const bool first = m == 0 || moves_[m - 1].change != move.change;
    double* best = payoff.cash[move.change];
    for (int i = 0; i < kWidth; ++i) {
      payoff.move_cash[m][i] = cash[i];
      best[i] = first ? cash[i] : std::max(best[i], cash[i]);
    }
  }
  Wrap(payoff);
}

// Raises the cash to its concave hull by gift wrapping, which needs no branch.
template <int kWidth>
void Moves::Wrap(Payoff<kWidth>& payoff) const {
  constexpr double kRounding = 1e-14;
  constexpr double kNegligible = 1e-200;
  for (int from = 0; from + 1 < change_count_; ++from) {
    double cost[kWidth];
    std::fill_n(cost, kWidth, kInfinity);
    for (int to = from + 1; to < change_count_; ++to) {
      const double per_mwh = 1 / (changes_[to] - changes_[from]);
      for (int i = 0; i < kWidth; ++i) {
        cost[i] = std::min(cost[i], (payoff.cash[from][i] - payoff.cash[to][i]) * per_mwh);
      }
    }
    const double step_mwh = changes_[from + 1] - changes_[from];
    for (int i = 0; i < kWidth; ++i) {
      if (from > 0) cost[i] = std::max(cost[i], payoff.cost[from - 1][i]);
      payoff.cost[from][i] = cost[i];
      // A move that lies on the hull keeps its own cash, however large its neighbours' is.
      const double start = payoff.cash[from][i];
      const double mixed = start - cost[i] * step_mwh;
      const double alone = payoff.cash[from + 1][i];
      const double rounding = kRounding * (std::abs(start) + std::abs(mixed) + kNegligible);
      payoff.cash[from + 1][i] = mixed - alone > rounding ? mixed : alone;
    }
  }
}

}  // namespace storval::level_dp
