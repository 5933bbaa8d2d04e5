#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/base/run_context.h"
#include "core/base/warning.h"
#include "core/valuation/policy.h"

namespace storval {

// The API's BidsRequest and BidsResponse define the fields.

struct BidOptions {
  int period = 0;
  GivenState state;
  Observation observation;
  std::optional<double> min_price;
  std::optional<double> max_price;
};

struct BidCurve {
  struct Point {
    double price = 0;
    double spot_trade_mwh = 0;
    double net_charge_mwh = 0;
  };
  std::vector<Point> points;
  std::optional<double> buy_below_price;
  std::optional<double> sell_above_price;
  bool monotone = true;
  std::vector<Dispatch::Commitment> commitments;
  std::optional<double> commitments_spot_price;
  Warnings warnings;
};

// Traces the policy's own decisions over a range of prices. Thread-safe.
absl::StatusOr<BidCurve> Bids(const Policy& policy, const BidOptions& options,
                              const RunContext& context = {});

}  // namespace storval
