#pragma once

#include "core/base/run_context.h"
#include "core/base/status.h"
#include "storval/v1/calibrate.pb.h"

namespace storval::api {

// The Calibrate RPC. Thread-safe.
absl::StatusOr<v1::CalibrateResponse> Calibrate(const v1::CalibrateRequest& request,
                                                const RunContext& context);

}  // namespace storval::api
