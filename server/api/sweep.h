#pragma once

#include "absl/functional/function_ref.h"
#include "core/base/run_context.h"
#include "storval/v1/analysis.pb.h"

namespace storval::api {

// The Sweep RPC, on `context.threads` threads. `emit` gets one point at a time, from any of them,
// and its failure ends the sweep. Thread-safe.
absl::Status Sweep(const v1::SweepRequest& request, const RunContext& context,
                   absl::FunctionRef<absl::Status(const v1::SweepResponse&)> emit);

}  // namespace storval::api
