#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "core/two_settlement/problem.h"

// One period's spot trade, given what is committed for it.
namespace storval::two_settlement {

struct Move {
  double change_mwh = 0;
  double charge_mwh = 0;
  double discharge_mwh = 0;
};

// The best cash flow as a concave function of the change of level.
struct Payoff {
  static constexpr int kMostCorners = 7;
  struct Corner : Move {
    double cash = 0;
    double cost = 0;  // Of one more MWh in store, on the way here from the corner before.
  };
  std::array<Corner, kMostCorners> corners;  // By rising change.
  int count = 0;
};

// A concave function of the level, linear on each of at least one cell.
struct Future {
  double first_value = 0;
  std::span<const double> corners;
  std::span<const double> slopes;

  // The nearest.
  int CellOf(double level) const {
    const std::span<const double> inner = corners.subspan(1, slopes.size() - 1);
    return std::ranges::upper_bound(inner, level) - inner.begin();
  }
};

class PeriodTrade {
 public:
  // `committed_mwh` includes what was booked. The connection must leave some draw.
  PeriodTrade(const Problem& problem, int period, double committed_mwh, double production_mwh = 0);

  // Discounted, and without the auction's payment.
  void Price(double spot_price, Payoff& payoff) const;
  // From the level that self-discharge has `kept`. Of equally good moves it takes the smallest.
  Move BestMove(const Payoff& payoff, const Future& future, double kept) const;

  // What one more MWh that was bought ahead is worth, if a MWh in store is worth `stored`: while it
  // takes the place of discharge, and while it is charged. The spot market takes over where it is
  // better. All are discounted.
  struct Worth {
    double discharging;
    double charging;
  };
  Worth WorthOfDelivery(double spot_price, double stored) const {
    Worth worth = {stored * released_ + wear_, stored * now_.charge_efficiency};
    if (worth.discharging < worth.charging) {  // Losing energy pays, so the period is shared.
      worth.discharging = worth.charging =
          worth.discharging + charge_share_ * (worth.charging - worth.discharging);
    }
    const double least = SellPrice(spot_price);
    const double most = BuyPrice(spot_price);
    return {std::clamp(worth.discharging, least, most), std::clamp(worth.charging, least, most)};
  }
  double BuyPrice(double spot_price) const { return discount_ * terms_.BuyPrice(spot_price); }
  double SellPrice(double spot_price) const { return discount_ * terms_.SellPrice(spot_price); }

 private:
  StoragePeriod now_;
  GridTerms terms_;
  double covered_mwh_;  // The draw that needs no spot trade.
  double discount_;
  double wear_;
  double released_;
  double charge_share_ = 0;                                // Of the two powers.
  absl::InlinedVector<Move, Payoff::kMostCorners> moves_;  // By rising change.
};

// The value before a trade at one level. Its slope is that of the future's `cell`, or else a cost
// of the payoff, and the trade then ends at the corner where that cell starts.
struct Traded {
  double value = 0;
  double slope = 0;  // To the level after the trade.
  int cell = 0;
  bool within_cell = false;
};

// Calls visit(i, traded) with the most that payoff and future give together from each of the rising
// `levels`. That function has the pieces of both, in the order of their slopes.
template <typename Visit>
void TradeFrom(std::span<const double> levels, double retention, const Payoff& payoff,
               const Future& future, Visit visit) {
  const int cells = future.slopes.size();
  int corner = payoff.count - 1;
  int cell = 0;
  double start = future.corners[0] - payoff.corners[corner].change_mwh;
  double value = future.first_value + payoff.corners[corner].cash;
  for (int i = 0;;) {
    const Payoff::Corner& from = payoff.corners[corner];
    const bool within = corner == 0 || (cell < cells && future.slopes[cell] >= from.cost);
    const double slope = within ? future.slopes[cell] : from.cost;
    const double width = within ? future.corners[cell + 1] - future.corners[cell]
                                : from.change_mwh - payoff.corners[corner - 1].change_mwh;
    const double end = cells - cell + corner == 1 ? kInfinity : start + width;
    for (; i < levels.size() && retention * levels[i] <= end; ++i) {
      visit(i, Traded{value + slope * (retention * levels[i] - start), slope, cell, within});
    }
    if (i == levels.size() || end == kInfinity) return;
    start = end;
    value += slope * width;
    within ? ++cell : --corner;
  }
}

}  // namespace storval::two_settlement
