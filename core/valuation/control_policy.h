#pragma once

#include "core/sddp/cost_to_go.h"
#include "core/valuation/control.h"

namespace storval {

std::shared_ptr<const ControlPolicy> MakeControlPolicy(ControlModel model,
                                                       TranslatedModel translated,
                                                       CostToGo cost_to_go);

}  // namespace storval
