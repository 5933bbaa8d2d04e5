#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/base/run_context.h"
#include "core/base/warning.h"
#include "core/valuation/policy.h"

namespace storval {

// The API's HedgesRequest and HedgesResponse define the fields.

struct HedgeOptions {
  std::optional<int> paths;
  uint64_t seed = 0;
  bool skip_sensitivities = false;
};

struct HedgeReport {
  struct Delta {
    std::string label;
    int first_period = 0;
    int last_period = 0;
    double delta_mwh = 0;
    double standard_error_mwh = 0;
  };
  struct Sensitivity {
    std::string parameter;
    double value = 0;
    double derivative = 0;
    double error_bound = 0;
  };
  struct AuctionDeltas {
    std::string auction;
    std::vector<Delta> periods;
    std::vector<Delta> days;
    std::vector<Delta> months;
    Delta total;
  };
  std::vector<Delta> periods;
  std::vector<Delta> days;
  std::vector<Delta> months;
  Delta total;
  std::vector<Sensitivity> sensitivities;
  int paths = 0;
  Warnings warnings;
  std::vector<AuctionDeltas> auctions;
};

// The derivatives of the policy's indifference price. It may value the request again several times.
// Thread-safe.
absl::StatusOr<HedgeReport> Hedges(const Policy& policy, const HedgeOptions& options,
                                   const RunContext& context = {});

}  // namespace storval
