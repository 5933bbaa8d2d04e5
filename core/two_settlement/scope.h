#pragma once

#include "core/base/status.h"
#include "core/market/price_process.h"
#include "core/storage/site.h"

// The sites that TWO_SETTLEMENT serves. All of these take a valid one.
namespace storval {

// INVALID_ARGUMENT, starting with "solver.engine", says why the engine cannot serve this site.
absl::Status TwoSettlementApplies(const Site& site, const PriceProcess::Outline& prices);

// Whether it applies, and is likely to do better than SDDP.
bool TwoSettlementSuits(const Site& site, const PriceProcess::Outline& prices);

// For `nodes` over all periods.
double TwoSettlementBytes(const Site& site, double nodes);

}  // namespace storval
