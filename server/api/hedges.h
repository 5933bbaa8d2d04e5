#pragma once

#include "core/base/run_context.h"
#include "core/valuation/policy.h"
#include "storval/v1/analysis.pb.h"

namespace storval::api {

// The Hedges RPC on the policy that the request's valuation_id names. Thread-safe.
absl::StatusOr<v1::HedgesResponse> Hedges(const Policy& policy, const v1::HedgesRequest& request,
                                          const RunContext& context);

}  // namespace storval::api
