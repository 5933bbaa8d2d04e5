#pragma once

#include "core/valuation/policy.h"
#include "server/api/fields.h"
#include "storval/v1/decide.pb.h"

namespace storval::api {

GivenState FromProto(const v1::SiteState& proto);
Observation FromProto(const v1::Observation& proto);
v1::DecideResponse ToProto(const Auctions& auctions, int period, const Decision& decision);

absl::StatusOr<v1::DecideResponse> Decide(const Policy& policy, const v1::DecideRequest& request);

}  // namespace storval::api
