#pragma once

#include "core/base/status.h"
#include "core/base/warning.h"
#include "core/control/stopping.h"
#include "core/market/discretization.h"
#include "core/market/spot_model.h"
#include "core/storage/site.h"

namespace storval {

// The API's ModelError.
struct ModelError {
  double low = 1;
  double high = 1;
};
inline constexpr double kMostModelError = 1000;

// The API's ValueRequest.
struct ValuationRequest {
  Site site;
  SpotModel spot;
  Discretization discretization;
  SolverOptions solver;
  bool include_seller_price = false;
  Warnings doubts;  // The request's own and its spot model's.
  std::optional<ModelError> model_error;
  bool spot_stands_in = false;  // Whether `spot` is StandInSpot.
};

// Quick: it solves nothing. INVALID_ARGUMENT starts with the field's path in the API's message.
absl::Status Validate(const ValuationRequest& request);

// The spot model of a site that has none, which market.spot_limit_mw 0 allows: the known prices of
// its first energy auction.
absl::StatusOr<SpotModel> StandInSpot(const Site& site);

// Whether a valid request's forecast_days get one node although it leaves that open: on their whole
// chain only SDDP serves its site, and would take hours over a month.
bool FallsBackOnForecasts(const ValuationRequest& request);

// A rough forecast of what a valid request takes, for a server's admission limits.
struct ResourceEstimate {
  double memory_bytes = 0;
  double work = 0;  // Periods times nodes times states, to compare requests by.
};
ResourceEstimate EstimateResources(const ValuationRequest& request, bool keep_policy);

}  // namespace storval
