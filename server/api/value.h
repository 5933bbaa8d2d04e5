#pragma once

#include "core/valuation/value.h"
#include "server/api/site.h"
#include "server/api/solver.h"
#include "server/api/spot_model.h"
#include "storval/v1/value.pb.h"

namespace storval::api {

absl::StatusOr<Discretization> FromProto(const v1::Discretization& proto);
v1::Discretization ToProto(const Discretization& discretization);

absl::StatusOr<ValuationRequest> FromProto(const v1::ValueRequest& proto);
v1::ValueResponse ToProto(const ValuationResult& result);

}  // namespace storval::api
