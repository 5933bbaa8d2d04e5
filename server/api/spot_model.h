#pragma once

#include "core/market/spot_model.h"
#include "server/api/fields.h"
#include "storval/v1/market.pb.h"

namespace storval::api {

absl::StatusOr<Transform> ReadTransform(absl::string_view path, v1::MeanReverting::Transform proto);
v1::MeanReverting::Transform ToProto(Transform transform);

absl::StatusOr<MeanReverting> FromProto(const v1::MeanReverting& proto);
v1::MeanReverting ToProto(const MeanReverting& model);
v1::ForecastDays ToProto(const ForecastDays& model);
v1::RealTime ToProto(const RealTime& model);

using RegimeProtos = google::protobuf::RepeatedPtrField<v1::RealTime::Regime>;
std::vector<RealTime::Regime> FromProto(const RegimeProtos& protos);
RegimeProtos ToProto(const std::vector<RealTime::Regime>& regimes);

std::vector<std::vector<double>> FromProto(
    const google::protobuf::RepeatedPtrField<v1::Transition>& rows);

// `path` is the model's own, such as "market.spot".
absl::StatusOr<SpotModel> ReadSpotModel(absl::string_view path, const v1::SpotModel& proto);

}  // namespace storval::api
