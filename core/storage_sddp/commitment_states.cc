#include "core/storage_sddp/commitment_states.h"

#include <algorithm>

namespace storval {
namespace {

PeriodRange OpenAt(const AuctionSchedule& schedule, Moment moment) {
  return moment.committed ? schedule.OpenAt(moment.after_period + 1)
                          : schedule.OpenAfterTrade(moment.after_period);
}

}  // namespace

CommitmentStates::CommitmentStates(const SiteRules& rules)
    : rules_(rules),
      auctions_(rules.auctions()),
      treasury_(rules.treasury()),
      settlement_(auctions_, rules.chain()) {
  for (const Auctions::Entry& auction : auctions_) segments_.emplace_back(rules.scope(), auction);
}

// Returns the number of states.
template <typename Visit>
int CommitmentStates::ForEachSlot(Moment moment, const Visit& visit) const {
  int state = rules_.layout().state_count();
  for (const Auctions::Entry& auction : auctions_) {
    for (const PeriodRange slot : auction.schedule.SlotsIn(OpenAt(auction.schedule, moment))) {
      visit(auction, slot, state);
      state += StatesOf(auction, slot);
    }
  }
  return state;
}

int CommitmentStates::StateCount(Moment moment) const {
  return ForEachSlot(moment, [](const Auctions::Entry&, PeriodRange, int) {});
}

void CommitmentStates::AppendRegion(Moment moment, std::vector<Interval>& region) const {
  ForEachSlot(moment, [&](const Auctions::Entry& auction, PeriodRange slot, int) {
    const std::span<const Interval> segments = segments_[auction.index].Segments(slot.first);
    // Segments fill in order, so a box of them is mostly states that never occur.
    for (const Interval& segment : segments) {
      region.push_back(segments.size() == 1 ? segment : Interval());
    }
    if (CarriesPayment(auction)) region.emplace_back();
  });
}

void CommitmentStates::Encode(int period, const SiteState& state,
                              std::vector<double>& states) const {
  if (period == 0) return;
  if (treasury_.tracks_cash() && !treasury_.random_interest()) {
    states[rules_.layout().IndexOf(StateKind::kCash)] -=
        OwedAt(period, state) / treasury_.money_unit();
  }
  ForEachSlot({period - 1}, [&](const Auctions::Entry& auction, PeriodRange slot, int) {
    const int ahead = std::max(slot.first - period, 0);
    const bool given = ahead < auction.In(state).size();
    const double quantity = given ? rules_.scope().Energy(auction.In(state)[ahead]) : 0;
    segments_[auction.index].AppendSplit(slot.first, quantity, states);
    if (!CarriesPayment(auction)) return;
    states.push_back(given ? treasury_.UnitPrice(state.committed_prices[ahead]) * quantity : 0);
  });
}

double CommitmentStates::OwedAt(int period, const SiteState& state) const {
  double owed = 0;
  const int count = std::min<int>(state.committed_mw.size(), treasury_.final_period() - period + 1);
  for (int i = 0; i < count; ++i) {
    owed += state.committed_mw[i] * rules_.scope().hours * state.committed_prices[i] /
            treasury_.Growth(period - 1, period + i);
  }
  return owed;
}

std::vector<Expression> CommitmentStates::Deliver(Trade& trade) const {
  if (auctions_.size() == 0) return {};
  const PeriodMarket& market = trade.market;
  const Program& program = trade.program;
  std::vector<Quantity> quantities(auctions_.size());
  Expression carried;
  std::vector<Expression> open;
  ForEachSlot(
      {market.period - 1}, [&](const Auctions::Entry& auction, PeriodRange slot, int first) {
        const int end = first + StatesOf(auction, slot);
        if (slot.Contains(market.period)) {
          quantities[auction.index] = segments_[auction.index].Join(slot.first, program, first);
          if (CarriesPayment(auction)) carried = program.State(end - 1);
        }
        for (int i = first; i < end && slot.last > market.period; ++i)
          open.push_back(program.State(i));
      });
  for (const Auctions::Entry& auction : auctions_) {
    Position& position = trade.positions.emplace_back(
        rules_.PositionOf(auction, market.period, quantities[auction.index],
                          auctions_.Price(auction, rules_.chain(), market), market.price));
    if (!auction.priced_at_gate) continue;
    position.payment = settlement_.BookedPayment(market.period) / treasury_.money_unit() + carried;
  }
  return open;
}

Book CommitmentStates::BookOf(Moment moment, const Program& program) const {
  Book book(auctions_, moment.after_period + 1);
  ForEachSlot(moment, [&](const Auctions::Entry& auction, PeriodRange slot, int first) {
    book.Add(auction.index, slot, segments_[auction.index].Join(slot.first, program, first));
  });
  return book;
}

CommitmentStates::Gates CommitmentStates::GatesAfter(int period, const NodeBlend& nodes) const {
  const Moment before = {period, false};
  Program program(StateCount(before));
  Book book = BookOf(before, program);
  std::vector<std::vector<Expression>> open(auctions_.size());
  ForEachSlot(before, [&](const Auctions::Entry& auction, PeriodRange slot, int first) {
    for (int i = 0; i < StatesOf(auction, slot); ++i) {
      open[auction.index].push_back(program.State(first + i));
    }
  });
  std::vector<Bid> bids;
  Expression booked;
  for (const Auctions::Entry& auction : auctions_) {
    const PeriodRange due = auction.schedule.DueAfter(period);
    const std::vector<double> prices = auctions_.ExpectedPrices(
        auction, rules_.chain(), period, nodes, auction.priced_at_gate ? due : PeriodRange());
    for (const PeriodRange slot : auction.schedule.SlotsIn(due)) {
      const int control = program.control_count();
      for (const Interval& segment : segments_[auction.index].Segments(slot.first)) {
        open[auction.index].push_back(program.AddControl(segment));
      }
      const Quantity quantity =
          segments_[auction.index].Join(slot.first, program, program.state_count() + control);
      book.Add(auction.index, slot, quantity);
      bids.push_back({auction.index, slot, control, quantity.net});
      if (!auction.priced_at_gate) continue;
      const Expression payment = treasury_.UnitPrice(prices[slot.first - due.first]) * quantity.net;
      if (CarriesPayment(auction)) {
        open[auction.index].push_back(payment);
      } else {
        booked += 1 / treasury_.Growth(period, slot.first) * payment;
      }
    }
  }
  program.MarkTrades();
  const int cash_state = rules_.layout().IndexOf(StateKind::kCash);
  for (int i = 0; i < rules_.layout().state_count(); ++i) {
    program.AddNextState(i == cash_state ? program.State(i) - booked : program.State(i));
  }
  for (const Auctions::Entry& auction : auctions_) {
    for (const Expression& state : open[auction.index]) program.AddNextState(state);
    AddBacking(rules_, book, auction, auction.schedule.DueAfter(period), program);
  }
  if (!treasury_.tracks_cash()) {
    program.SetCost(treasury_.Growth(period, treasury_.final_period()) * booked);
  }
  for (int i = 0; i < auctions_.size() && rules_.keeps_ledger(); ++i) {
    program.AddOutput(auctions_[i].priced_at_gate ? rules_.IncomePerPayment(period) * booked : 0);
  }
  return {std::move(program), std::move(bids), std::move(book)};
}

bool CommitmentStates::Sharpens(int period) const {
  return auctions_.size() == 1 && auctions_[0].terms.energy() &&
         auctions_[0].schedule.OpenAt(period).Contains(period) &&
         auctions_[0].schedule.SlotOf(period).size() == 1;
}

void CommitmentStates::Sharpen(MeritOrder order, const CutPrices& prices,
                               std::span<const double> states, std::span<double> slopes) const {
  const Auctions::Entry& auction = auctions_[0];
  const double price =
      auction.priced_at_gate ? 0 : auctions_.Price(auction, rules_.chain(), prices.market);
  const int first = rules_.layout().state_count();
  segments_[0].Sharpen(prices.market.period, std::move(order), prices.cost_per_price * price,
                       prices.cost_per_price * auction.terms.fee_per_mwh, states.subspan(first),
                       slopes.subspan(first));
}

}  // namespace storval
