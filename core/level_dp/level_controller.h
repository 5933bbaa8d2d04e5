#pragma once

#include <memory>

#include "core/level_dp/problem.h"
#include "core/level_dp/value_table.h"
#include "core/storage/controller.h"

namespace storval::level_dp {

// Acts on the table's value functions. `problem` must refer to `site` and `chain`.
std::shared_ptr<const Controller> MakeController(std::shared_ptr<const Site> site,
                                                 std::shared_ptr<const PriceChain> chain,
                                                 Problem problem, ValueTable table);

}  // namespace storval::level_dp
