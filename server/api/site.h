#pragma once

#include "core/storage/site.h"
#include "server/api/fields.h"
#include "storval/v1/market.pb.h"
#include "storval/v1/site.pb.h"

namespace storval::api {

absl::StatusOr<Horizon> FromProto(const v1::Horizon& proto);
v1::Horizon ToProto(const Horizon& horizon);

Storage FromProto(const v1::Storage& proto);
std::vector<Storage> FromProto(const google::protobuf::RepeatedPtrField<v1::Storage>& protos);
Utility FromProto(const v1::Utility& proto);
Agent FromProto(const v1::Agent& proto);
absl::StatusOr<Auction> FromProto(const v1::Auction& proto);
// All but the spot model.
absl::StatusOr<MarketTerms> FromProto(const v1::Market& proto);

}  // namespace storval::api
