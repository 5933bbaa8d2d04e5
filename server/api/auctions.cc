#include "server/api/auctions.h"

#include <algorithm>

namespace storval::api {

v1::DecideResponse::Commitment ToProto(const Auctions& auctions, const Dispatch::Commitment& due) {
  const Horizon& horizon = auctions.site().horizon;
  v1::DecideResponse::Commitment proto;
  proto.set_period(due.period);
  proto.set_quantity_mw(due.quantity_mw);
  proto.set_price(due.price);
  proto.set_auction(auctions[due.auction].terms.name);
  *proto.mutable_start() = ToProto(horizon.StartOf(due.period));
  *proto.mutable_end() = ToProto(horizon.StartOf(due.period + due.periods));
  *proto.mutable_gate() = ToProto(auctions.GateOf(due));
  proto.set_gate_closed(auctions.GateOf(due) < horizon.start);
  if (due.opportunity_cost) proto.set_opportunity_cost(*due.opportunity_cost);
  return proto;
}

v1::Gate GateToProto(const Auctions& auctions, const Auctions::Entry& auction, int period) {
  const Horizon& horizon = auctions.site().horizon;
  const auto blocks = auction.schedule.blocks();
  const auto next =
      std::ranges::upper_bound(blocks, period, {}, &AuctionSchedule::Block::decided_after);
  v1::Gate proto;
  proto.set_auction(auction.terms.name);
  *proto.mutable_closed_until() =
      ToProto(horizon.StartOf(next == blocks.end() ? horizon.periods + 1 : next->periods.first));
  if (next == blocks.end()) return proto;
  *proto.mutable_next_gate() = ToProto(next->gate);
  proto.set_next_decision_period(next->decided_after);
  return proto;
}

}  // namespace storval::api
