#pragma once

#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/valuation/value.h"

namespace storval {

// The API's SweepRequest and SweepResponse define the fields.

struct SweepAxis {
  std::string parameter;
  std::vector<double> values;
};

struct SweepPoint {
  int index = 0;
  int total_points = 0;
  std::vector<double> values;
  // Or why this point is refused.
  absl::StatusOr<ValuationResult> result = absl::UnknownError("not priced yet");
};

// Prices the points on `context.threads` threads, and hands each to `emit` as it is done, one at a
// time and from any of those threads. A failure of `emit` ends the sweep.
absl::Status Sweep(const ValuationRequest& request, const std::vector<SweepAxis>& axes,
                   const RunContext& context,
                   absl::FunctionRef<absl::Status(const SweepPoint&)> emit);

}  // namespace storval
