#include "core/valuation/value.h"

#include <algorithm>
#include <cmath>

#include "core/valuation/engines.h"
#include "core/valuation/model_range.h"
#include "core/valuation/solve.h"
#include "core/valuation/warnings.h"

namespace storval {
namespace {

constexpr int kMostIntrinsicIterations = 2000;

bool IsFinite(const Bracket& bracket) { return std::isfinite(bracket.width()); }

absl::StatusOr<double> IntrinsicValue(std::shared_ptr<const Site> site, const Solution& solution,
                                      const PricingGoals& goals, const TimeBudget& budget,
                                      const RunContext& context) {
  if (IsDeterministic(*solution.chain)) return solution.pricing.price.middle();
  if (!std::holds_alternative<ExponentialUtility>(site->agent.utility)) {
    // Without risk every utility gives one price, and none is the quickest.
    auto neutral = std::make_shared<Site>(*site);
    neutral->agent.utility = ExponentialUtility{};
    site = std::move(neutral);
  }
  const auto chain = std::make_shared<const PriceChain>(ExpectedChain(*solution.chain));
  // SDDP could take as long over market.day_ahead on known prices as the price itself did.
  const Engine asked =
      solution.solver.engine == Engine::kTwoSettlement ? Engine::kBlocks : Engine::kAuto;
  STORVAL_ASSIGN_OR_RETURN(const Engine engine, ChooseEngine(*site, OutlineOf(*chain), asked));
  // It is read beside the price, so it need not be more exact in currency than that.
  const SolverOptions solver{.relative_gap = solution.solver.relative_gap,
                             .absolute_gap = solution.solver.AllowedGap(solution.pricing.price),
                             .max_iterations = kMostIntrinsicIterations,
                             .seed = solution.solver.seed};
  STORVAL_ASSIGN_OR_RETURN(const Pricing pricing,
                           PriceWith(engine, std::move(site), chain, budget.Allot(solver, 1),
                                     goals.PriceOnly(), context.Quiet()));
  if (pricing.report.stop_reason == StopReason::kMemoryLimit) {
    return absl::ResourceExhaustedError("it needs more memory than the solver may have");
  }
  if (!IsFinite(pricing.price) ||
      pricing.price.width() >
          std::max(solver.AllowedGap(pricing.price), solution.pricing.price.width())) {
    return absl::ResourceExhaustedError("its bounds did not close within the solver's limits");
  }
  return pricing.price.middle();
}

// Where the site needs its storages to stay within its connection, they have no price, but they can
// still be run. They are then trained against a site without them whose connection has no limits.
absl::StatusOr<Solution> SolveEvenWithoutPrice(
    const std::shared_ptr<const ValuationRequest>& request, PricingGoals& goals,
    const TimeBudget& budget, const RunContext& context) {
  absl::StatusOr<Solution> priced = SolveRequest(request, goals, budget, context);
  if (!absl::IsInvalidArgument(priced.status())) return priced;
  const Site& site = request->site;
  // Bookings that only the storages can deliver go with them.
  if (!std::ranges::all_of(site.market.auctions, &std::vector<double>::empty,
                           &Auction::committed_mw)) {
    goals.unbooked_baseline = true;
    priced = SolveRequest(request, goals, budget, context);
  }
  if (!goals.controller || !absl::IsInvalidArgument(priced.status()) ||
      WithUnlimitedConnection(site) == site) {
    return priced;
  }
  goals = {.controller = true,
           .unlimited_baseline = true,
           .unbooked_baseline = goals.unbooked_baseline,
           .markets = goals.markets};
  RunContext silent = context;
  silent.on_progress = nullptr;  // Those bounds are on no price.
  absl::StatusOr<Solution> trained = SolveRequest(request, goals, budget, silent);
  return absl::IsInvalidArgument(trained.status()) ? std::move(priced) : std::move(trained);
}

void RemovePrice(ValuationResult& result, Warnings& warnings) {
  result.price = {std::nan(""), std::nan("")};
  result.discretization_error.reset();
  result.report.history.clear();
  warnings.insert(warnings.begin(),
                  {"NO_PRICE",
                   "The storages have no indifference price, as the site cannot stay within its "
                   "connection or its spot limit without them. The policy holds."});
}

// The auctions, the spot market if the site may use it, and the rest where they come to something.
std::vector<MarketProfit> MarketsInUse(const Site& site, std::vector<MarketProfit> markets) {
  std::erase_if(markets, [&](const MarketProfit& market) {
    if (market.name == kOtherIncomes[kSpotIncome]) return site.market.spot_limit_mw == 0;
    return market.profit == 0 && std::ranges::count(kOtherIncomes, market.name) > 0;
  });
  return markets;
}

// The figures that stand beside the price.
absl::Status AddComparisons(const std::shared_ptr<const ValuationRequest>& request,
                            const Solution& solution, const PricingGoals& goals,
                            const TimeBudget& budget, const RunContext& context,
                            ValuationResult& result, Warnings& warnings) {
  if (request->model_error && std::holds_alternative<ForecastDays>(request->spot)) {
    // The record is of a battery in these very markets.
    const auto [low, high] = std::minmax({request->model_error->low * result.price.middle(),
                                          request->model_error->high * result.price.middle()});
    result.model_range = Bracket{low, high};
  } else if (request->model_error && TradesInAuctions(request->site)) {
    Warn(warnings, "UNUSED_INPUT",
         "market.spot.model_error was not used: it describes a site that trades on the spot market "
         "alone, so there is no model_range.");
  } else if (request->model_error) {
    STORVAL_ASSIGN_OR_RETURN(
        result.model_range,
        ModelRange(request->site, solution, *request->model_error, budget, context));
  }
  const absl::StatusOr<double> intrinsic =
      IntrinsicValue({request, &request->site}, solution, goals, budget, context);
  if (intrinsic.ok()) {
    result.intrinsic_value = *intrinsic;
    return absl::OkStatus();
  }
  Warn(warnings, "NO_INTRINSIC_VALUE",
       "There is no intrinsic value: ", intrinsic.status().message(), ".");
  return context.CheckInterruption();
}

absl::StatusOr<ValuationResult> ValueAdmitted(const ValuationRequest& request,
                                              const ValuationGoals& goals, absl::Time started,
                                              const RunContext& context) {
  const TimeBudget budget(request.solver.time_limit, context);
  // Only a policy outlives the call, so only it needs a copy of the request.
  const auto kept =
      goals.policy ? std::make_shared<const ValuationRequest>(request)
                   : std::shared_ptr<const ValuationRequest>(std::shared_ptr<void>(), &request);
  PricingGoals aims{.controller = goals.policy,
                    .seller_price = request.include_seller_price,
                    .markets = goals.intrinsic_value && !request.site.market.auctions.empty()};
  STORVAL_ASSIGN_OR_RETURN(Solution solution, SolveEvenWithoutPrice(kept, aims, budget, context));
  Pricing& pricing = solution.pricing;
  if (!IsFinite(pricing.price) || !IsFinite(pricing.seller_price.value_or(Bracket{}))) {
    return absl::FailedPreconditionError(
        "the solver stopped before it had finite bounds on the price: allow it more time or "
        "iterations, or bring the request's numbers nearer to each other in size");
  }
  ValuationResult result{.price = pricing.price,
                         .seller_price = pricing.seller_price,
                         .solver = solution.solver,
                         .discretization = solution.discretization,
                         .discretization_error = solution.discretization_error,
                         .markets = MarketsInUse(request.site, pricing.markets)};
  Warnings warnings = WarningsAbout(request, solution);
  result.report = std::move(pricing.report);  // The warnings were the last to read it.
  if (aims.unlimited_baseline) {
    RemovePrice(result, warnings);
  } else if (aims.unbooked_baseline) {
    Warn(warnings, "BOOKINGS_PRICED",
         "The site cannot deliver the auctions' committed_mw without the storages, so the price "
         "includes what those bookings earn and cost.");
  }
  if (goals.policy) {
    result.policy = std::make_shared<const Policy>(kept, solution.chain, solution.solver.engine,
                                                   std::move(pricing.controller), warnings);
  }
  if (goals.intrinsic_value && !aims.unlimited_baseline) {
    STORVAL_RETURN_IF_ERROR(
        AddComparisons(kept, solution, aims, budget, context, result, warnings));
  }
  for (auto& [code, text] : warnings) {
    result.warning_codes.push_back(std::move(code));
    result.warnings.push_back(std::move(text));
  }
  result.solve_time = context.Now() - started;
  return result;
}

}  // namespace

absl::StatusOr<ValuationResult> Value(const ValuationRequest& request, const ValuationGoals& goals,
                                      const RunContext& context) {
  const absl::Time started = context.Now();
  STORVAL_RETURN_IF_ERROR(Validate(request));
  if (FallsBackOnForecasts(request)) {
    ValuationRequest simpler = request;
    simpler.discretization.nodes = 1;
    return Value(simpler, goals, context);
  }
  if (context.admission || context.reserve_memory) {
    const auto [bytes, work] = EstimateResources(request, goals.policy);
    if (context.admission) STORVAL_RETURN_IF_ERROR(context.admission(bytes, work));
    if (context.reserve_memory) {
      STORVAL_ASSIGN_OR_RETURN(const RunContext holding, context.Holding(bytes));
      return ValueAdmitted(request, goals, started, holding);
    }
  }
  return ValueAdmitted(request, goals, started, context);
}

}  // namespace storval
