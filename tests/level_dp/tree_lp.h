#pragma once

#include <optional>

#include "tests/level_dp/cases.h"

namespace storval::level_dp_test {

// The indifference price from one linear program over the whole scenario tree, written straight
// from the API's definitions. Nothing if the site is infeasible, with the storage or without.
std::optional<double> TreePrice(const Case& problem);

}  // namespace storval::level_dp_test
