#pragma once

#include <string>

#include "absl/status/status.h"
#include "storval/v1/analysis.pb.h"

namespace storval::cli {

// A word of the command line: "capacity_mwh=10,20,40", or "capacity_mwh=10:40:5" for a range with
// both its ends and its step.
struct SweepAxis {
  v1::SweepRequest::Axis axis;
};

absl::Status ParseArgument(const std::string& text, SweepAxis* value);

}  // namespace storval::cli
