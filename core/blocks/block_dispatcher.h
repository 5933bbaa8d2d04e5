#pragma once

#include <memory>

#include "core/blocks/block_model.h"
#include "core/sddp/cost_to_go.h"

namespace storval {

// Decides by planning to the end of the last stage that has a commitment, against the cuts there.
// The model and the cuts must outlive it.
std::unique_ptr<Dispatcher> NewBlockDispatcher(const BlockModel& model, const CostToGo& cost_to_go);

}  // namespace storval
