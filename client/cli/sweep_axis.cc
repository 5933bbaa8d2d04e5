#include "client/cli/sweep_axis.h"

#include <cmath>
#include <vector>

#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "client/cli/options.h"
#include "core/base/status.h"

namespace storval::cli {

absl::Status ParseArgument(const std::string& text, SweepAxis* value) {
  constexpr int kMostSteps = 10000;
  absl::Status misshapen = absl::InvalidArgumentError(
      absl::StrCat("\"", text, "\" is not NAME=VALUE,VALUE,... or NAME=FIRST:LAST:STEP"));
  const size_t equals = text.rfind('=');  // An auction's name may hold one too.
  if (equals == std::string::npos || equals + 1 == text.size()) return misshapen;
  value->axis.set_parameter(text.substr(0, equals));
  for (const absl::string_view entry : absl::StrSplit(text.substr(equals + 1), ',')) {
    std::vector<double> numbers;
    for (const absl::string_view word : absl::StrSplit(entry, ':')) {
      STORVAL_RETURN_IF_ERROR(ParseArgument(std::string(word), &numbers));
    }
    if (numbers.size() == 1) {
      value->axis.add_values(numbers[0]);
      continue;
    }
    if (numbers.size() != 3) return misshapen;
    const double steps = std::floor((numbers[1] - numbers[0]) / numbers[2] + 1e-9);
    if (!(steps >= 0 && steps <= kMostSteps)) {
      return FieldError(entry, "a range must reach its end within ", kMostSteps, " steps");
    }
    for (int i = 0; i <= steps; ++i) {
      // Through decimals, so that 0.8:1:0.1 ends on 1 and not just above it.
      const std::string rounded = absl::StrFormat("%.14g", numbers[0] + i * numbers[2]);
      STORVAL_RETURN_IF_ERROR(ParseArgument(rounded, value->axis.mutable_values()->Add()));
    }
  }
  return absl::OkStatus();
}

}  // namespace storval::cli
