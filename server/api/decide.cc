#include "server/api/decide.h"

#include "server/api/auctions.h"
#include "server/api/warnings.h"

namespace storval::api {

GivenState FromProto(const v1::SiteState& proto) {
  GivenState state = {.levels_mwh = VectorOf(proto.levels_mwh()),
                      .cycles_used_today = VectorOf(proto.cycles_used_today()),
                      .committed_mw = VectorOf(proto.committed_mw()),
                      .cash = OptionalOf(proto.has_cash(), proto.cash()),
                      .committed_prices = VectorOf(proto.committed_prices()),
                      .peak_mw = OptionalOf(proto.has_peak_mw(), proto.peak_mw())};
  for (const v1::AuctionPosition& position : proto.auctions()) {
    state.auctions.push_back({position.auction(), VectorOf(position.committed_mw())});
  }
  return state;
}

Observation FromProto(const v1::Observation& proto) {
  return {.price = OptionalOf(proto.has_price(), proto.price()),
          .node = OptionalOf(proto.has_node(), proto.node()),
          .net_production_mw = OptionalOf(proto.has_net_production_mw(), proto.net_production_mw()),
          .slow_deviation = OptionalOf(proto.has_slow_deviation(), proto.slow_deviation())};
}

v1::SiteState ToProto(const Site& site, const SiteState& state, bool with_cash) {
  v1::SiteState proto;
  CopyInto(state.levels_mwh, proto.mutable_levels_mwh());
  CopyInto(state.cycles_used_today, proto.mutable_cycles_used_today());
  CopyInto(state.committed_mw, proto.mutable_committed_mw());
  CopyInto(state.committed_prices, proto.mutable_committed_prices());
  if (with_cash) proto.set_cash(state.cash);
  if (state.peak_mw) proto.set_peak_mw(*state.peak_mw);
  for (int i = 0; i < state.auction_mw.size(); ++i) {
    v1::AuctionPosition& position = *proto.add_auctions();
    position.set_auction(site.market.auctions[i].name);
    CopyInto(state.auction_mw[i], position.mutable_committed_mw());
  }
  return proto;
}

v1::DecideResponse::StorageAction ToProto(const Dispatch::StorageAction& action) {
  v1::DecideResponse::StorageAction storage;
  storage.set_charge_mwh(action.charge_mwh);
  storage.set_discharge_mwh(action.discharge_mwh);
  storage.set_spill_mwh(action.spill_mwh);
  storage.set_level_mwh(action.level_mwh);
  storage.set_marginal_value_per_mwh(action.marginal_value_per_mwh);
  storage.set_reserve_up_mw(action.reserve_up_mw);
  storage.set_reserve_down_mw(action.reserve_down_mw);
  storage.set_called_up_mwh(action.called_up_mwh);
  storage.set_called_down_mwh(action.called_down_mwh);
  return storage;
}

DeliveryProtos ToProto(const Site& site, const std::vector<Dispatch::Delivery>& deliveries) {
  DeliveryProtos protos;
  for (int i = 0; i < deliveries.size(); ++i) {
    v1::DecideResponse::Delivery& delivery = *protos.Add();
    delivery.set_auction(site.market.auctions[i].name);
    delivery.set_quantity_mw(deliveries[i].quantity_mw);
    delivery.set_price(deliveries[i].price);
    delivery.set_cash_flow(deliveries[i].cash_flow);
  }
  return protos;
}

v1::DecideResponse ToProto(const Auctions& auctions, int period, const Decision& decision) {
  v1::DecideResponse proto;
  WriteDispatch(auctions.site(), decision.dispatch, proto);
  WriteCommitments(auctions, period, decision.dispatch.commitments, proto);
  *proto.mutable_next_state() = ToProto(auctions.site(), decision.next_state, decision.cash_known);
  WriteWarnings(decision.warnings, proto);
  return proto;
}

absl::StatusOr<v1::DecideResponse> Decide(const Policy& policy, const v1::DecideRequest& request) {
  STORVAL_ASSIGN_OR_RETURN(const Decision decision,
                           policy.Decide(request.period(), FromProto(request.state()),
                                         FromProto(request.observation())));
  v1::DecideResponse response = ToProto(policy.auctions(), request.period(), decision);
  WriteWarnings(policy.warnings(), response);
  return response;
}

}  // namespace storval::api
