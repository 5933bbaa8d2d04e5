#pragma once

#include <string>

#include "core/base/status.h"
#include "core/valuation/request.h"

namespace storval {

// Sets a parameter that the API's SweepRequest.Axis lists. Whether the value suits the request is
// left to Validate. Errors start with "parameter", if it is unknown or the request has no such
// thing, or with "values".
absl::Status SetParameter(const std::string& name, double value, ValuationRequest& request);

}  // namespace storval
