#pragma once

#include <vector>

#include "client/library/client.h"
#include "client/report/page.h"

namespace storval::report {

struct ValuationReportOptions {
  // Its source and path count may be left open. The report adds the valuation and the bands.
  v1::SimulateRequest simulation;
  // Each is swept alone.
  std::vector<v1::SweepRequest::Axis> sweeps;
  // Without sweeps, vary capacity, power and volatility where that is quick.
  bool default_sweeps = true;
};

// Asks the service for all that the page of a valuation shows. It must have succeeded.
absl::StatusOr<PageData> GatherValuation(const Client& client, const std::string& valuation_id,
                                         ValuationReportOptions options);

}  // namespace storval::report
