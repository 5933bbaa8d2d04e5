#pragma once

#include <string>
#include <vector>

#include "core/valuation/solve.h"

namespace storval {

// The reasons to doubt a solution's price, each a sentence or two for the user.
std::vector<std::string> WarningsAbout(const ValuationRequest& request, const Solution& solution);

}  // namespace storval
