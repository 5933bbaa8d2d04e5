#include "core/storage_sddp/day_ahead_component.h"
#include "core/storage_sddp/expected_delivery.h"

#include <algorithm>

namespace storval {

DayAheadComponent::DayAheadComponent(const SiteScope& scope)
    : scope_(scope),
      treasury_(scope.treasury),
      schedule_(scope.site),
      segments_(scope.site, scope.chain, scope.first_storage, treasury_.energy_unit_mwh()),
      auctions_(scope.site),
      settlement_(auctions_, scope.chain),
      commitments_are_ties_(CommitmentsAreTies(scope.site, scope.chain)) {}

void DayAheadComponent::AddTo(Trade& trade) const {
  const Program& program = trade.program;
  const int period = trade.market.period;
  trade.delivered += scope_.hours * BookedMw(scope_.site, period) / treasury_.energy_unit_mwh();
  trade.payment += settlement_.BookedPayment(period) / treasury_.money_unit();
  int state = first_state();
  if (Delivers(period)) {
    trade.delivered += segments_.Anchor(period);
    for (int i = segments_.Segments(period).size(); i > 0; --i)
      trade.delivered += program.State(state++);
    if (treasury_.random_interest()) trade.payment += program.State(state++);
  }
  while (state < program.state_count()) trade.next_states.push_back(program.State(state++));
}

void DayAheadComponent::Encode(int period, const SiteState& state,
                               std::vector<double>& states) const {
  if (treasury_.tracks_cash() && !treasury_.random_interest() && period > 0) {
    states[scope_.layout.IndexOf(StateKind::kCash)] -=
        OwedAt(period, state) / treasury_.money_unit();
  }
  const PeriodRange open = schedule_.OpenAt(period);
  for (int i = open.first - period; i <= open.last - period; ++i) {
    const bool given = i < state.committed_mw.size();
    const double quantity = given ? scope_.Energy(state.committed_mw[i]) : 0;
    segments_.AppendSplit(period + i, quantity, states);
    if (!treasury_.random_interest()) continue;
    states.push_back(given ? treasury_.UnitPrice(state.committed_prices[i]) * quantity : 0);
  }
}

// The order's flows are counted from what was booked, as a commitment is.
bool DayAheadComponent::AddTo(MeritOrder& order, const CutPrices& prices) const {
  const double booked =
      scope_.hours * BookedMw(scope_.site, prices.market.period) / treasury_.energy_unit_mwh();
  order.least_flow -= booked;
  order.connection = {order.connection.lower - booked, order.connection.upper - booked};
  return true;
}

PeriodRange DayAheadComponent::OpenAfterTrade(int period) const {
  const PeriodRange open = schedule_.OpenAt(period);
  return {std::max(open.first, period + 1), open.last};
}

bool DayAheadComponent::Delivers(int period) const {
  const PeriodRange open = schedule_.OpenAt(period);
  return open.size() > 0 && open.first == period;
}

int DayAheadComponent::StateCount(PeriodRange open) const {
  return first_state() + segments_.Count(open) + (treasury_.random_interest() ? open.size() : 0);
}

void DayAheadComponent::AppendRegion(PeriodRange open, std::vector<Interval>& region) const {
  for (int delivery = open.first; delivery <= open.last; ++delivery) {
    const std::span<const Interval> segments = segments_.Segments(delivery);
    // Segments fill in order, so a box of them is mostly states that never occur.
    for (const Interval& segment : segments)
      region.push_back(segments.size() == 1 ? segment : Interval());
    if (treasury_.random_interest()) region.emplace_back();
  }
}

double DayAheadComponent::OwedAt(int period, const SiteState& state) const {
  double owed = 0;
  const int count = std::min<int>(state.committed_mw.size(), treasury_.final_period() - period + 1);
  for (int i = 0; i < count; ++i) {
    owed += state.committed_mw[i] * scope_.hours * state.committed_prices[i] /
            treasury_.Growth(period - 1, period + i);
  }
  return owed;
}

Program DayAheadComponent::CommitProgram(int period, std::span<const double> prices) const {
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
  program.MarkTrades();
  const int cash_state = scope_.layout.IndexOf(StateKind::kCash);
  for (int i = 0; i < program.state_count(); ++i) {
    program.AddNextState(i == cash_state ? program.State(i) - booked : program.State(i));
  }
  for (const Expression& state : added) program.AddNextState(state);
  if (!treasury_.tracks_cash()) {
    program.SetCost(treasury_.Growth(period, treasury_.final_period()) * booked);
  }
  return program;
}

std::vector<double> DayAheadComponent::CommittedMw(int period,
                                                   std::span<const double> controls) const {
  const double limit_mw = CommitmentLimitMw(scope_.site);
  const PeriodRange due = schedule_.DueAfter(period);
  std::vector<double> quantities_mw;
  auto control = controls.begin();
  for (int delivery = due.first; delivery <= due.last; ++delivery) {
    double quantity = segments_.Anchor(delivery);
    for (int i = segments_.Segments(delivery).size(); i > 0; --i) quantity += *control++;
    quantities_mw.push_back(
        std::clamp(quantity * treasury_.energy_unit_mwh() / scope_.hours, -limit_mw, limit_mw));
  }
  return quantities_mw;
}

void DayAheadComponent::Sharpen(int period, MeritOrder order, std::span<const double> states,
                                std::span<double> slopes) const {
  segments_.Sharpen(period, std::move(order), states.subspan(first_state()),
                    slopes.subspan(first_state()));
}

}  // namespace storval
