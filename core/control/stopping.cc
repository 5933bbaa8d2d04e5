#include "core/control/stopping.h"

#include "core/base/field_checker.h"

namespace storval {

absl::Status Validate(const SolverOptions& options) {
  FieldChecker check;
  check.Number("relative_gap", options.relative_gap, kShare);
  check.Number("absolute_gap", options.absolute_gap, kNotNegative);
  if (options.max_iterations) check.Number("max_iterations", *options.max_iterations, kPositive);
  if (options.time_limit) {
    check.Require(*options.time_limit > absl::ZeroDuration(), "time_limit", "is ",
                  absl::FormatDuration(*options.time_limit), ", must be positive");
  }
  return check.status();
}

}  // namespace storval
