#include "core/valuation/request.h"

#include <algorithm>

#include "core/base/field_checker.h"
#include "core/market/price_process.h"
#include "core/valuation/auction_prices.h"
#include "core/valuation/engines.h"

namespace storval {

absl::Status Validate(const ValuationRequest& request) {
  STORVAL_RETURN_IF_ERROR(Validate(request.site));
  STORVAL_RETURN_IF_ERROR(ValidateAuctionPrices(request.site, request.spot));
  STORVAL_RETURN_IF_ERROR(Within("market.spot", Validate(request.spot, request.site.horizon)));
  if (const auto* days = std::get_if<ForecastDays>(&request.spot);
      days && request.site.market.spot_limit_mw != 0 &&
      std::ranges::count(days->paths[0], "", &ForecastDays::Series::auction) == 0) {
    return FieldError("market.spot.forecast_days",
                      "has no spot price, so market.spot_limit_mw must be 0");
  }
  STORVAL_RETURN_IF_ERROR(Within("discretization", Validate(request.discretization, request.spot)));
  if (request.model_error) {
    FieldChecker check("market.spot.model_error");
    check.Number("low", request.model_error->low, kShare);
    check.Number("high", request.model_error->high, {.low = 1, .high = kMostModelError});
    STORVAL_RETURN_IF_ERROR(check.status());
  }
  return Within("solver", Validate(request.solver));
}

bool FallsBackOnForecasts(const ValuationRequest& request) {
  return std::holds_alternative<ForecastDays>(request.spot) && request.discretization.nodes == 0 &&
         request.solver.engine == Engine::kAuto &&
         ChooseEngine(request.site, {.most_nodes = 2}, Engine::kAuto).value_or(Engine::kSddp) ==
             Engine::kSddp;
}

ResourceEstimate EstimateResources(const ValuationRequest& request, bool keep_policy) {
  const Site& site = request.site;
  const std::unique_ptr<const PriceProcess> process = ProcessOf(request.spot, site.horizon);
  const PriceProcess::Outline outline = FallsBackOnForecasts(request)
                                            ? PriceProcess::Outline()
                                            : process->OutlineOn(request.discretization);
  int nodes = outline.most_nodes;
  const Engine engine = ChooseEngine(site, outline, request.solver.engine).value_or(Engine::kSddp);
  if (engine != Engine::kLevelDp && process->continuous() && request.discretization.nodes == 0) {
    nodes = std::min(nodes, kMostChosenSddpNodes);
  }
  return EstimateOn(engine, site, outline.random_interest, 1.0 * nodes * site.horizon.periods,
                    keep_policy);
}

}  // namespace storval
