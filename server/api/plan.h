#pragma once

#include "core/base/run_context.h"
#include "storval/v1/plan.pb.h"

namespace storval::api {

absl::StatusOr<v1::PlanResponse> Plan(const v1::PlanRequest& request, const RunContext& context);

}  // namespace storval::api
