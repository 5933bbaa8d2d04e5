#pragma once

#include "core/base/run_context.h"
#include "core/valuation/policy.h"
#include "storval/v1/simulate.pb.h"

namespace storval::api {

// The Simulate RPC on the policy that the request's valuation_id names. Thread-safe.
absl::StatusOr<v1::SimulateResponse> Simulate(const Policy& policy,
                                              const v1::SimulateRequest& request,
                                              const RunContext& context);

}  // namespace storval::api
