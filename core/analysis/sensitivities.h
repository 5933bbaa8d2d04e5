#pragma once

#include "core/analysis/hedges.h"

namespace storval {

// Fills in the report's sensitivities by central differences, with a warning for each that is
// missing. `request` must fix its engine and its nodes, so that only the parameter moves.
absl::Status AddSensitivities(ValuationRequest request, const RunContext& context,
                              HedgeReport& report);

}  // namespace storval
