#pragma once

#include <vector>

#include "core/base/run_context.h"
#include "core/valuation/policy.h"

namespace storval {

// The API's ValueFunctionsRequest and ValueFunctionsResponse define the fields.

struct ValueFunctionOptions {
  std::vector<int> periods;
  std::vector<int> nodes;
  std::vector<double> levels_mwh;
  int storage = 0;
  GivenState state;
};

struct ValueCurve {
  int period = 0;
  int node = 0;
  double price = 0;
  double probability = 0;
  std::vector<double> levels_mwh;
  std::vector<double> values;
  std::vector<double> marginal_values_per_mwh;
};

// Reads the value functions that the policy acts on. Thread-safe.
absl::StatusOr<std::vector<ValueCurve>> ValueFunctions(const Policy& policy,
                                                       ValueFunctionOptions options,
                                                       const RunContext& context = {});

}  // namespace storval
