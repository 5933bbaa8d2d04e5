#pragma once

#include "core/valuation/policy.h"
#include "server/api/fields.h"
#include "storval/v1/decide.pb.h"

namespace storval::api {

GivenState FromProto(const v1::SiteState& proto);
Observation FromProto(const v1::Observation& proto);
v1::SiteState ToProto(const Site& site, const SiteState& state, bool with_cash);
v1::DecideResponse::StorageAction ToProto(const Dispatch::StorageAction& action);
using DeliveryProtos = google::protobuf::RepeatedPtrField<v1::DecideResponse::Delivery>;
DeliveryProtos ToProto(const Site& site, const std::vector<Dispatch::Delivery>& deliveries);

// The fields that DecideResponse and PlanResponse share.
template <typename Proto>
void WriteDispatch(const Site& site, const Dispatch& dispatch, Proto& proto) {
  for (const Dispatch::StorageAction& action : dispatch.storages)
    *proto.add_storages() = ToProto(action);
  proto.set_curtailed_mwh(dispatch.curtailed_mwh);
  proto.set_spot_trade_mwh(dispatch.spot_trade_mwh);
  *proto.mutable_deliveries() = ToProto(site, dispatch.deliveries);
  proto.set_cash_flow(dispatch.cash_flow);
}

v1::DecideResponse ToProto(const Auctions& auctions, int period, const Decision& decision);

absl::StatusOr<v1::DecideResponse> Decide(const Policy& policy, const v1::DecideRequest& request);

}  // namespace storval::api
