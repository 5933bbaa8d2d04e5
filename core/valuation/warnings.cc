#include "core/valuation/warnings.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "core/market/price_process.h"
#include "core/storage/auctions.h"
#include "core/storage/self_supply.h"
#include "core/storage/storage_period.h"
#include "core/valuation/unit_slips.h"

namespace storval {
namespace {

// Whether the site must buy, or must sell, at some price however bad.
struct ForcedTrades {
  bool purchase = false;
  bool sale = false;
};

// What a storage must trade to keep its bounds.
void AddForcedTrades(const StorageDynamics& dynamics, int periods, ForcedTrades& forced) {
  LevelRange idle = {dynamics.storage().initial_mwh, dynamics.storage().initial_mwh};
  for (int period = 1; period <= periods; ++period) {
    StoragePeriod now = dynamics.At(period);
    now.most_charge_mwh = now.most_discharge_mwh = 0;
    const LevelRange bounds = dynamics.Bounds(period);
    idle = now.Reach(idle);
    forced.purchase = forced.purchase || idle.high < bounds.low;
    forced.sale = forced.sale || idle.low > bounds.high;
    idle = {bounds.Clamp(idle.low), bounds.Clamp(idle.high)};
  }
}

ForcedTrades FindForcedTrades(const Site& site, bool unbounded_production) {
  ForcedTrades forced{.purchase = unbounded_production,
                      .sale = unbounded_production && !site.agent.curtailable};
  for (int period = 1; period <= site.horizon.periods; ++period) {
    const double surplus_mw = kNetProductionMw.At(site.agent, period) + BookedMw(site, period);
    forced.purchase = forced.purchase || surplus_mw < 0;
    forced.sale = forced.sale || (surplus_mw > 0 && !site.agent.curtailable);
  }
  for (int i = 0; i < site.storage_count(); ++i) {
    AddForcedTrades(StorageDynamics(site.StorageAt(i), site.horizon), site.horizon.periods, forced);
  }
  return forced;
}

// Exponential utility has no expectation under a loss with log-normal tails, and power utility
// none under any loss without a bound.
void WarnOfUnboundedUtility(const Site& site, PriceProcess::Tails tails, Warnings& warnings) {
  const auto* exponential = std::get_if<ExponentialUtility>(&site.agent.utility);
  if (!std::holds_alternative<PowerUtility>(site.agent.utility) &&
      !(exponential && exponential->risk_aversion > 0 && tails.heavy)) {
    return;
  }
  const ForcedTrades forced = FindForcedTrades(site, tails.unbounded_production);
  if ((forced.purchase && tails.unbounded_above) || (forced.sale && tails.unbounded_below)) {
    Warn(warnings, "UNBOUNDED_UTILITY",
         "The site has trades that it cannot avoid (a load, production or a level to keep), at "
         "prices with no bound. Under this utility its expected utility on the continuous process "
         "is minus infinity, which a finite chain only hides: the price depends on how far the "
         "nodes reach. Use the cvar utility, or a markov_chain with the prices that you fear.");
  }
}

void WarnOfSelfSupply(const Site& site, const PriceChain& chain, Warnings& warnings) {
  for (int i = 0; i < site.storage_count(); ++i) {
    const Storage& storage = site.StorageAt(i);
    if (!TiedToProduction(storage)) continue;
    bool charges = false;
    bool discharges = false;
    for (int period = 1; period <= site.horizon.periods; ++period) {
      for (int node = 0; node < chain.NodeCount(period); ++node) {
        const double production_mw = site.NetProductionMw(chain, period, node);
        charges = charges || ChargeAllowed(storage, production_mw) > 0;
        discharges = discharges || DischargeAllowed(storage, production_mw) > 0;
      }
    }
    if (charges && discharges) continue;
    Warn(warnings, "IDLE_STORAGE", site.StoragePath(i),
         charges ? " can never discharge: it has discharge_to_consumption_only"
                 : " can never charge: it has charge_from_production_only",
         ", and the site's net production is never ", charges ? "negative." : "positive.");
  }
}

void WarnOfMarket(const MarketTerms& market, const PriceChain& chain, Warnings& warnings) {
  for (const ByPeriod<MarketTerms>& quantity : kMarketSeries) {
    if (quantity.Varies(market) && quantity.constant(market) != quantity.constant({})) {
      Warn(warnings, "UNUSED_INPUT", "market.", quantity.constant_name,
           " was not used: ", quantity.series_name, " takes its place.");
    }
  }
  const auto shrinks_cash = [&](const PriceChain::Period& period) {
    const std::vector<double>& rates = period.annual_interest_rates;
    return (rates.empty() ? market.annual_interest_rate : std::ranges::min(rates)) < 0;
  };
  // Paying no sooner than the peak rises is not a convex rule.
  if (market.peak_charge_per_mw > 0 && std::ranges::any_of(chain.periods, shrinks_cash)) {
    Warn(warnings, "EARLY_PEAK_CHARGE",
         "Under negative interest the solver may pay a peak charge before the peak is reached. The "
         "price can be off by up to a month's interest on those charges.");
  }
}

void WarnOfAuctions(const Site& site, const PriceChain& chain, Warnings& warnings) {
  const MarketTerms& market = site.market;
  for (const ByPeriod<MarketTerms>& fee : {kBuyFeePerMwh, kSellFeePerMwh}) {
    if (market.spot_limit_mw != 0 || (!fee.Varies(market) && fee.constant(market) == 0)) continue;
    Warn(warnings, "UNUSED_INPUT", "market.", fee.Field(market),
         " was not used: it is paid on spot trades, and spot_limit_mw is 0. An auction has its own "
         "fee_per_mwh.");
  }
  for (int i = 0; i < market.auctions.size(); ++i) {
    if (!market.auctions[i].has_lots()) continue;
    Warn(warnings, "UNUSED_INPUT", "market.auctions[", i,
         "].min_bid_mw and lot_mw were not used: a valuation and its policy bid any size. A "
         "backtest and a plan keep to them.");
  }
  if (market.auctions.empty() || TypicalPrice(chain) > 0) return;
  if (market.spot_limit_mw != 0 || std::ranges::any_of(market.auctions, [](const Auction& auction) {
        return auction.net_called_share() != 0;
      })) {
    Warn(warnings, "NO_SPOT_PRICE",
         "Every spot price is 0, so spot trades and called energy cost nothing. A markov_chain's "
         "nodes need a price beside their auction_prices, unless spot_limit_mw is 0 and nothing is "
         "called.");
  }
}

// For nodes that the request left open.
void WarnOfChosenNodes(const Solution& solution, const Discretization& used, Warnings& warnings) {
  const double price = std::abs(solution.pricing.price.middle());
  const std::optional<double> error = solution.discretization_error;
  if (!error) {
    Warn(warnings, "NODE_ERROR_UNKNOWN",
         "The discretisation's error could not be estimated for this site. Compare the price with "
         "that on more discretization.nodes.");
  } else if (*error > std::max(kDiscretizationTolerance * price, *solution.solver.absolute_gap)) {
    Warn(warnings, "NODE_ERROR_LARGE",
         absl::StrFormat(
             "On %d nodes the price may be %.3g from the continuous process's, which is more than "
             "%g%% of it. Set discretization.nodes to try more.",
             used.nodes * used.second_factor_nodes, *error, 100 * kDiscretizationTolerance));
  }
  if (error && solution.error_from_simpler_site) {
    Warn(warnings, "NODES_FROM_SIMPLER_SITE",
         "The nodes were chosen on a simpler site: the largest storage "
         "alone, with no cycle limit, peak charge or auction, and exponential or no "
         "utility.");
  }
}

void WarnOfSolver(const Solution& solution, Warnings& warnings) {
  const StopReason reason = solution.pricing.report.stop_reason;
  if (reason == StopReason::kGapReached) return;
  const Bracket& price = solution.pricing.price;
  Warn(warnings, "GAP_NOT_REACHED",
       absl::StrFormat("The solver stopped at %s, with bounds %.3g apart where %.3g was asked for.",
                       reason == StopReason::kTimeLimit        ? "its time limit"
                       : reason == StopReason::kIterationLimit ? "its limit on iterations"
                       : reason == StopReason::kMemoryLimit    ? "the end of its memory"
                                                               : "the limit of its precision",
                       price.width(), solution.solver.AllowedGap(price)));
}

}  // namespace

Warnings WarningsAbout(const ValuationRequest& request, const Solution& solution) {
  Warnings warnings = request.doubts;
  Append(warnings, UnitSlipsIn(request, TypicalPrice(request.site, *solution.chain)));
  const std::unique_ptr<const PriceProcess> process = ProcessOf(request.spot, request.site.horizon);
  const Discretization used = solution.discretization.value_or(request.discretization);
  WarnOfSelfSupply(request.site, *solution.chain, warnings);
  WarnOfMarket(request.site.market, *solution.chain, warnings);
  WarnOfAuctions(request.site, *solution.chain, warnings);
  WarnOfUnboundedUtility(request.site, process->tails(), warnings);
  Append(warnings, process->Doubts(request.discretization, used));
  if (process->continuous() && request.discretization.nodes == 0)
    WarnOfChosenNodes(solution, used, warnings);
  WarnOfSolver(solution, warnings);
  return warnings;
}

}  // namespace storval
