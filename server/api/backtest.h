#pragma once

#include "core/base/run_context.h"
#include "core/base/status.h"
#include "storval/v1/calibrate.pb.h"

namespace storval::api {

// The Backtest RPC. Thread-safe.
absl::StatusOr<v1::BacktestResponse> Backtest(const v1::BacktestRequest& request,
                                              const RunContext& context);

}  // namespace storval::api
