#pragma once

#include "core/valuation/control.h"
#include "storval/v1/control.pb.h"

namespace storval::api {

absl::StatusOr<ControlRequest> FromProto(const v1::SolveControlRequest& proto);
v1::SolveControlResponse ToProto(const ControlResult& result);

absl::StatusOr<v1::DecideControlResponse> DecideControl(const ControlPolicy& policy,
                                                        const v1::DecideControlRequest& request);

}  // namespace storval::api
