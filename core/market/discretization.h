#pragma once

#include "core/base/status.h"
#include "core/market/horizon.h"
#include "core/market/price_chain.h"
#include "core/market/spot_model.h"

namespace storval {

// Mirrors the API's Discretization message.
struct Discretization {
  enum class Method { kAutomatic, kGaussHermite };
  Method method = Method::kAutomatic;
  int nodes = 0;  // 0 leaves the choice open.
};

}  // namespace storval
