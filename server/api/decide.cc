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

v1::DecideResponse ToProto(const Auctions& auctions, int period, const Decision& decision) {
  v1::DecideResponse proto;
  const Dispatch& dispatch = decision.dispatch;
  for (const Dispatch::StorageAction& action : dispatch.storages) {
    v1::DecideResponse::StorageAction& storage = *proto.add_storages();
    storage.set_charge_mwh(action.charge_mwh);
    storage.set_discharge_mwh(action.discharge_mwh);
    storage.set_spill_mwh(action.spill_mwh);
    storage.set_level_mwh(action.level_mwh);
    storage.set_marginal_value_per_mwh(action.marginal_value_per_mwh);
    storage.set_reserve_up_mw(action.reserve_up_mw);
    storage.set_reserve_down_mw(action.reserve_down_mw);
    storage.set_called_up_mwh(action.called_up_mwh);
    storage.set_called_down_mwh(action.called_down_mwh);
  }
  proto.set_curtailed_mwh(dispatch.curtailed_mwh);
  proto.set_spot_trade_mwh(dispatch.spot_trade_mwh);
  WriteCommitments(auctions, period, dispatch.commitments, proto);
  for (int i = 0; i < dispatch.deliveries.size(); ++i) {
    v1::DecideResponse::Delivery& delivery = *proto.add_deliveries();
    delivery.set_auction(auctions[i].terms.name);
    delivery.set_quantity_mw(dispatch.deliveries[i].quantity_mw);
    delivery.set_price(dispatch.deliveries[i].price);
    delivery.set_cash_flow(dispatch.deliveries[i].cash_flow);
  }
  proto.set_cash_flow(dispatch.cash_flow);
  v1::SiteState& next = *proto.mutable_next_state();
  CopyInto(decision.next_state.levels_mwh, next.mutable_levels_mwh());
  CopyInto(decision.next_state.cycles_used_today, next.mutable_cycles_used_today());
  CopyInto(decision.next_state.committed_mw, next.mutable_committed_mw());
  CopyInto(decision.next_state.committed_prices, next.mutable_committed_prices());
  if (decision.cash_known) next.set_cash(decision.next_state.cash);
  if (decision.next_state.peak_mw) next.set_peak_mw(*decision.next_state.peak_mw);
  for (int i = 0; i < decision.next_state.auction_mw.size(); ++i) {
    v1::AuctionPosition& position = *next.add_auctions();
    position.set_auction(auctions[i].terms.name);
    CopyInto(decision.next_state.auction_mw[i], position.mutable_committed_mw());
  }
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
