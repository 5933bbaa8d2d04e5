#include "core/two_settlement/trade.h"

#include <algorithm>
#include <cmath>

namespace storval::two_settlement {
namespace {

// A smaller gain, as a share of the marginal cost, may be rounding in the chords.
constexpr double kTieShare = 1e-8;

// The best change of level from `kept`, whatever the bounds, if each MWh costs `extra` shares more.
double BestChange(const Payoff& payoff, const Future& future, double kept, double extra) {
  double change = payoff.corners[0].change_mwh;
  for (int i = 1; i < payoff.count; ++i) {
    const double cost = payoff.corners[i].cost + extra * (std::abs(payoff.corners[i].cost) + 1e-20);
    const auto end =
        std::ranges::partition_point(future.slopes, [&](double worth) { return worth > cost; });
    const double wanted = future.corners[end - future.slopes.begin()] - kept;
    change = std::clamp(wanted, change, payoff.corners[i].change_mwh);
    if (change < payoff.corners[i].change_mwh) break;
  }
  return change;
}

Move MoveBy(const Payoff& payoff, double change_mwh) {
  int above = 0;
  while (above + 1 < payoff.count && payoff.corners[above].change_mwh < change_mwh) ++above;
  const Move& to = payoff.corners[above];
  if (above == 0 || change_mwh >= to.change_mwh) return to;
  const Move& from = payoff.corners[above - 1];
  const double share = (change_mwh - from.change_mwh) / (to.change_mwh - from.change_mwh);
  return {change_mwh, std::lerp(from.charge_mwh, to.charge_mwh, share),
          std::lerp(from.discharge_mwh, to.discharge_mwh, share)};
}

}  // namespace

// The cash bends only where the spot trade changes sign. So the extreme moves draw the least, the
// most or what is committed, in one direction or with the period shared, or they rest.
PeriodTrade::PeriodTrade(const Problem& problem, int period, double committed_mwh,
                         double production_mwh)
    : now_(problem.levels().dynamics().At(period)),
      terms_(GridTerms::At(problem.site().market, period)),
      covered_mwh_(committed_mwh + production_mwh),
      discount_(problem.levels().Discount(period)),
      wear_(discount_ * problem.levels().storage().discharge_cost_per_mwh),
      released_(now_.Released(1.0)) {
  const double most_in = now_.most_charge_mwh;
  const double most_out = now_.most_discharge_mwh;
  if (most_in > 0) charge_share_ = most_in / (most_in + most_out);
  const auto add = [&](double charge_mwh, double discharge_mwh) {
    moves_.push_back({now_.Change(charge_mwh, discharge_mwh, 0.0), charge_mwh, discharge_mwh});
  };
  const LevelRange draws = problem.Draws(period, production_mwh);
  if (draws.Clamp(0) == 0) add(0, 0);
  for (const double draw : {draws.low, draws.Clamp(covered_mwh_), draws.high}) {
    add(std::max(0.0, draw), std::max(0.0, -draw));
    if (now_.charge_efficiency < released_ && -most_out < draw && draw < most_in) {
      add(charge_share_ * (most_out + draw), (1 - charge_share_) * (most_in - draw));
    }
  }
  std::ranges::sort(moves_, {}, &Move::change_mwh);
}

void PeriodTrade::Price(double spot_price, Payoff& payoff) const {
  // Changes that differ by less count as one: the slope between them would be noise.
  const double rounding_mwh = 1e-13 * (moves_.back().change_mwh - moves_.front().change_mwh);
  int count = 0;
  for (const Move& move : moves_) {
    const double trade_mwh = move.charge_mwh - move.discharge_mwh - covered_mwh_;
    Payoff::Corner next = {
        move, -discount_ * terms_.SpotPayment(trade_mwh, spot_price) - wear_ * move.discharge_mwh};
    if (count > 0 && move.change_mwh - payoff.corners[count - 1].change_mwh <= rounding_mwh) {
      if (next.cash <= payoff.corners[count - 1].cash) continue;
      --count;
    }
    for (; count > 0; --count) {
      const Payoff::Corner& last = payoff.corners[count - 1];
      next.cost = (last.cash - next.cash) / (next.change_mwh - last.change_mwh);
      if (count == 1 || next.cost >= last.cost) break;
    }
    payoff.corners[count++] = next;
  }
  payoff.count = count;
}

Move PeriodTrade::BestMove(const Payoff& payoff, const Future& future, double kept) const {
  const LevelRange equally_good = {BestChange(payoff, future, kept, kTieShare),
                                   BestChange(payoff, future, kept, -kTieShare)};
  const Move move = MoveBy(payoff, equally_good.Clamp(0));
  if (now_.charge_efficiency < released_) return move;
  return {move.change_mwh, std::max(0.0, move.change_mwh), std::max(0.0, -move.change_mwh)};
}

}  // namespace storval::two_settlement
