#include "core/analysis/bumped_exposure.h"

#include <algorithm>
#include <cmath>

#include "core/base/parallel.h"
#include "core/valuation/engines.h"

namespace storval {
namespace {

bool IsSmallTree(const PriceChain& chain) {
  constexpr double kMostTreeNodesTimesPeriods = 5000;
  double leaves = 1;
  double tree_nodes = 0;
  for (const PriceChain::Period& period : chain.periods) {
    leaves *= period.prices.size();
    tree_nodes += leaves;
  }
  return tree_nodes * chain.periods.size() <= kMostTreeNodesTimesPeriods;
}

// Moves the price that has this index in an Exposure.
void Bump(int index, double by, const PriceChain& responses, Site& site, PriceChain& chain) {
  const int market = index / site.horizon.periods;
  const int at = index % site.horizon.periods;
  PriceChain::Period& period = chain.periods[at];
  if (market == 0) {
    for (int node = 0; node < period.prices.size(); ++node) {
      period.prices[node] += by * responses.periods[at].prices[node];
    }
    return;
  }
  Auction& auction = site.market.auctions[market - 1];
  if (!auction.prices.empty()) auction.prices[at] += by;
  for (auto& [name, prices] : period.auctions) {
    for (double& price : prices) price += name == auction.name ? by : 0;
  }
}

}  // namespace

bool HasKink(const Utility& utility) {
  return std::holds_alternative<CvarUtility>(utility) ||
         std::holds_alternative<PiecewiseLinearUtility>(utility);
}

absl::StatusOr<std::optional<Exposure>> BumpSmallTree(const Policy& policy,
                                                      const RunContext& context) {
  const PriceChain& chain = policy.chain();
  if (!IsSmallTree(chain)) return std::nullopt;
  const Site* site = &policy.site();
  const PriceChain responses = PriceResponses(policy);
  double bump = 1e-9;
  for (const PriceChain::Period& period : chain.periods) {
    for (const double price : period.prices) bump = std::max(bump, 5e-4 * std::abs(price));
  }
  if (!site->market.auctions.empty()) bump = std::max(bump, 5e-4 * TypicalPrice(*site, chain));
  double capacity_mwh = 0;
  for (const Storage& storage : site->storages) capacity_mwh += storage.capacity_mwh;
  const SolverOptions solver = {.relative_gap = 1e-7,
                                .absolute_gap = 1e-5 * bump * capacity_mwh,
                                .max_iterations = 1000,
                                .seed = policy.request().solver.seed};

  const RunContext each = {.interruption = context.interruption,
                           .reserve_memory = context.reserve_memory};
  const double bytes =
      EstimateOn(Engine::kSddp, *site, HasRandomInterest(chain), TotalNodes(chain), false)
          .memory_bytes;
  std::vector<Pricing> sides(2 * ExposedPrices(*site));
  const absl::Status solved = ParallelFor(context.threads, sides.size(), [&](int side) {
    STORVAL_ASSIGN_OR_RETURN(const RunContext holding, each.Holding(bytes));
    auto bumped = std::make_shared<PriceChain>(chain);
    auto bumped_site = std::make_shared<Site>(*site);
    Bump(side / 2, side % 2 == 0 ? -bump : bump, responses, *bumped_site, *bumped);
    STORVAL_ASSIGN_OR_RETURN(sides[side], PriceWith(Engine::kSddp, std::move(bumped_site),
                                                    std::move(bumped), solver, {}, holding));
    return solver.GapMet(sides[side].price) ? absl::OkStatus() : absl::AbortedError("too wide");
  });
  STORVAL_RETURN_IF_ERROR(context.CheckInterruption());
  if (!solved.ok()) return std::nullopt;

  std::vector<double> deltas;
  for (int side = 0; side < sides.size(); side += 2) {
    deltas.push_back((sides[side + 1].price.middle() - sides[side].price.middle()) / (2 * bump));
  }
  Exposure exposure;
  exposure.to_prices.fill(deltas);
  return exposure;
}

}  // namespace storval
