#pragma once

#include <memory>

#include "core/storage/controller.h"
#include "core/two_settlement/policy.h"

namespace storval::two_settlement {

std::shared_ptr<const Controller> MakeController(std::shared_ptr<const Problem> problem,
                                                 Policy policy);

}  // namespace storval::two_settlement
