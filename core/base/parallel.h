#pragma once

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"

namespace storval {

// Calls work(0) ... work(count - 1) on up to `threads` threads, the caller's among them, and
// returns the failure with the lowest index. Store results by index and reduce them afterwards,
// so that they do not depend on the thread count.
absl::Status ParallelFor(int threads, int count, absl::FunctionRef<absl::Status(int)> work);

}  // namespace storval
