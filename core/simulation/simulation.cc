#include "core/simulation/simulation.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "absl/strings/str_format.h"
#include "core/base/field_checker.h"
#include "core/base/parallel.h"
#include "core/simulation/tilted_paths.h"

namespace storval {
namespace {

constexpr double kMostAnsweredValues = 4e6;  // For the bands, and again for the paths: 32 MB.
constexpr double kMostBandSamples = 8e6;
constexpr int kMostBandPaths = 2000;

// The price, then each storage's level and net discharge, then any auctions and the spot trade.
int FirstAuctionBand(const Site& site) { return 1 + 2 * site.storage_count(); }
int BandCount(const Site& site) {
  const int auctions = site.market.auctions.size();
  return FirstAuctionBand(site) + (auctions > 0 ? auctions + 1 : 0);
}

double BandValues(const SimulationOptions& options, const Site& site) {
  return 1.0 * site.horizon.periods * BandCount(site) * (options.quantile_probabilities.size() + 1);
}

double ValuesPerPath(const Site& site) {
  const int auctions = site.market.auctions.size();
  return site.horizon.periods *
             (8.0 + (auctions > 0 ? 8 : 4) * site.storage_count() + 3 * auctions) +
         100;
}

// How many paths the bands are made from.
int BandPaths(const SimulationOptions& options, const Site& site) {
  if (!options.include_bands) return 0;
  return std::clamp<double>(kMostBandSamples / site.horizon.periods / BandCount(site), 1,
                            std::min(options.paths.path_count, kMostBandPaths));
}

// The wealths are kept as drawn, sorted and weighted.
double SimulationBytes(const SimulationOptions& options, const Site& site) {
  const double samples = 1.0 * BandPaths(options, site) * site.horizon.periods * BandCount(site);
  return sizeof(double) * (3.0 * options.paths.path_count + samples +
                           options.include_bands * BandValues(options, site) +
                           options.returned_paths * ValuesPerPath(site));
}

absl::Status ValidateOutputs(const SimulationOptions& options, const Site& site) {
  const int quantiles = options.quantile_probabilities.size();
  FieldChecker check;
  check.Require(quantiles <= 1000, "quantile_probabilities", "has ", quantiles,
                " values, must have at most 1000");
  check.Numbers("quantile_probabilities", options.quantile_probabilities, kShare);
  check.Number("cvar_tail", options.cvar_tail, kPositiveShare);
  check.Number("histogram_bins", options.histogram_bins, {.low = 1, .high = 1000});
  const double band_values = BandValues(options, site);
  check.Require(!options.include_bands || band_values <= kMostAnsweredValues, "include_bands",
                "would answer ", band_values, " values, and the limit is ", kMostAnsweredValues,
                "; ask for fewer quantile_probabilities");
  const double fitting = std::floor(kMostAnsweredValues / ValuesPerPath(site));
  check.Number("returned_paths", options.returned_paths,
               {.low = 0, .high = std::min<double>(options.paths.path_count, fitting)});
  return check.status();
}

// Keeps the first paths' values, by band, period and path.
class BandRecorder {
 public:
  BandRecorder(const Site& site, const SimulationOptions& options)
      : site_(site), periods_(site.horizon.periods), hours_(site.horizon.period_hours()) {
    paths_ = BandPaths(options, site);
    samples_.resize(size_t{1} * periods_ * BandCount(site) * paths_);
  }

  int paths() const { return paths_; }

  void Record(int path, const PeriodMarket& market, const Dispatch& dispatch) {
    if (path >= paths_ || market.period == 0) return;
    Sample(0, market.period)[path] = market.price;
    for (int i = 0; i < site_.storage_count(); ++i) {
      const Dispatch::StorageAction& action = dispatch.storages[i];
      Sample(1 + 2 * i, market.period)[path] = action.level_mwh;
      Sample(2 + 2 * i, market.period)[path] = (action.discharge_mwh - action.charge_mwh) / hours_;
    }
    if (dispatch.deliveries.empty()) return;
    int band = FirstAuctionBand(site_);
    for (const Dispatch::Delivery& delivery : dispatch.deliveries) {
      Sample(band++, market.period)[path] = delivery.quantity_mw;
    }
    Sample(band, market.period)[path] = dispatch.spot_trade_mwh / hours_;
  }

  absl::StatusOr<Bands> Finish(const std::vector<double>& probabilities,
                               const RunContext& context) && {
    const std::vector<double> series(periods_);
    std::vector<Band> bands(
        BandCount(site_), {series, std::vector<std::vector<double>>(probabilities.size(), series)});
    const auto summarise = [&](int i) {
      for (int band = 0; band < bands.size(); ++band) {
        const std::span<double> sample = Sample(band, i + 1);
        std::ranges::sort(sample);
        bands[band].mean[i] = SampleMean(sample);
        for (int q = 0; q < probabilities.size(); ++q) {
          bands[band].quantiles[q][i] = SortedQuantile(sample, probabilities[q]);
        }
      }
      return context.CheckInterruption();
    };
    STORVAL_RETURN_IF_ERROR(ParallelFor(context.threads, periods_, summarise));
    Bands result{.path_count = paths_, .price = std::move(bands[0])};
    for (int i = 0; i < site_.storage_count(); ++i) {
      result.storages.push_back({std::move(bands[1 + 2 * i]), std::move(bands[2 + 2 * i])});
    }
    if (site_.market.auctions.empty()) return result;
    result.auction_mw.assign(bands.begin() + FirstAuctionBand(site_), bands.end() - 1);
    result.spot_trade_mw = std::move(bands.back());
    return result;
  }

 private:
  std::span<double> Sample(size_t band, int period) {
    return std::span(samples_).subspan((band * periods_ + period - 1) * paths_, paths_);
  }

  const Site& site_;
  int periods_;
  double hours_;
  int paths_ = 0;
  std::vector<double> samples_;
};

void RecordStep(const Site& site, const PeriodMarket& market, const Dispatch& dispatch,
                const SiteState& after, SimulatedPath& path) {
  if (market.period == 0) {
    path.storages.resize(site.storage_count());
    path.committed_mw.resize(site.market.day_ahead ? site.horizon.periods : 0);
    path.committed_prices = path.committed_mw;
    for (const Auction& auction : site.market.auctions) path.auctions.push_back({auction.name});
  }
  for (const Dispatch::Commitment& commitment : dispatch.commitments) {
    if (commitment.auction < path.auctions.size()) continue;
    path.committed_mw[commitment.period - 1] = commitment.quantity_mw;
    path.committed_prices[commitment.period - 1] = commitment.price;
  }
  if (market.period == 0) return;
  path.prices.push_back(market.price);
  path.net_production_mw.push_back(market.net_production_mw);
  for (int i = 0; i < site.storage_count(); ++i) {
    const Dispatch::StorageAction& action = dispatch.storages[i];
    path.storages[i].charge_mwh.push_back(action.charge_mwh);
    path.storages[i].discharge_mwh.push_back(action.discharge_mwh);
    path.storages[i].spill_mwh.push_back(action.spill_mwh);
    path.storages[i].level_mwh.push_back(action.level_mwh);
    if (path.auctions.empty()) continue;
    path.storages[i].reserve_up_mw.push_back(action.reserve_up_mw);
    path.storages[i].reserve_down_mw.push_back(action.reserve_down_mw);
    path.storages[i].called_up_mwh.push_back(action.called_up_mwh);
    path.storages[i].called_down_mwh.push_back(action.called_down_mwh);
  }
  for (int i = 0; i < path.auctions.size(); ++i) {
    path.auctions[i].quantity_mw.push_back(dispatch.deliveries[i].quantity_mw);
    path.auctions[i].prices.push_back(dispatch.deliveries[i].price);
    path.auctions[i].cash_flow.push_back(dispatch.deliveries[i].cash_flow);
  }
  path.curtailed_mwh.push_back(dispatch.curtailed_mwh);
  path.spot_trade_mwh.push_back(dispatch.spot_trade_mwh);
  path.cash_flow.push_back(dispatch.cash_flow);
  path.cash.push_back(after.cash);
}

WealthSummary SummariseWealth(std::vector<double> wealth, const SimulationOptions& options) {
  std::ranges::sort(wealth);
  const double deviation = SampleDeviation(wealth);
  // A tail thinner than one path is that path.
  const CvarUtility tail{.weight = 1, .tail = std::max(options.cvar_tail, 1.0 / wealth.size())};
  WealthSummary summary{.mean = SampleMean(wealth),
                        .standard_error = deviation / std::sqrt(wealth.size()),
                        .standard_deviation = deviation,
                        .minimum = wealth.front(),
                        .maximum = wealth.back(),
                        .cvar = CertaintyEquivalent(tail, wealth),
                        .histogram = SortedHistogram(wealth, options.histogram_bins)};
  for (const double probability : options.quantile_probabilities) {
    summary.quantiles.push_back(SortedQuantile(wealth, probability));
  }
  return summary;
}

// How many equally weighted paths would be as telling under the utility.
double EffectivePaths(const Utility& utility, const std::vector<double>& wealth) {
  const std::vector<double> weights = MarginalWeights(utility, wealth);
  return std::pow(std::accumulate(weights.begin(), weights.end(), 0.0), 2) /
         std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0);
}

// A strongly averse utility turns on paths that a sample rarely holds, and then the sample's
// certainty equivalent is too high by more than the sample shows.
absl::Status AddCertaintyEquivalent(const Policy& policy, const PathOptions& options,
                                    const RunContext& context, Simulation& simulation) {
  const Utility& utility = policy.site().agent.utility;
  double equivalent = CertaintyEquivalent(utility, simulation.outcomes);
  if (!std::isfinite(equivalent)) {
    Warn(simulation.warnings, "NO_CERTAINTY_EQUIVALENT",
         "There is no certainty equivalent: a path ends with wealth that the utility cannot take.");
    return absl::OkStatus();
  }
  int paths = options.path_count;
  double effective_paths = EffectivePaths(utility, simulation.outcomes);
  if (effective_paths < paths / 2.0 && options.source == PathSource::kChain &&
      !WealthMatters(policy.site(), policy.chain())) {
    const int nodes = policy.chain().NodeCount(policy.site().horizon.periods);
    paths = std::clamp(paths / (4 * nodes), 16, 1000);
    STORVAL_ASSIGN_OR_RETURN(const std::vector<double> wealth,
                             RunTiltedPaths(policy, paths, options.seed, context));
    equivalent = CertaintyEquivalent(utility, wealth);
    effective_paths = EffectivePaths(utility, wealth);
  }
  if (options.source != PathSource::kGiven && !(effective_paths >= std::min(100.0, paths / 2.0))) {
    Warn(simulation.warnings, "NO_CERTAINTY_EQUIVALENT",
         absl::StrFormat("There is no certainty equivalent: under this utility about %.0f of the "
                         "paths would decide "
                         "it, which is too few. Draw more, or rely on the valuation's bounds.",
                         effective_paths));
    return absl::OkStatus();
  }
  simulation.terminal_wealth.certainty_equivalent = equivalent;
  return absl::OkStatus();
}

void WarnOfFarPrices(const PriceChain& chain, const std::vector<GivenPath>& paths,
                     Warnings& warnings) {
  if (paths.empty()) return;
  double outside = 0;
  for (int i = 0; i < chain.periods.size(); ++i) {
    const auto [low, high] = std::ranges::minmax(chain.periods[i].prices);
    const double rounding = 1e-6 * std::max(-low, high);
    for (const GivenPath& path : paths) {
      outside += path.prices[i] < low - rounding || path.prices[i] > high + rounding;
    }
  }
  const double share = outside / paths.size() / chain.periods.size();
  if (share <= 0.05) return;
  Warn(warnings, "PRICES_BEYOND_NODES",
       absl::StrFormat("%.0f%% of the given prices lie outside those that the policy was trained "
                       "on. It trades at "
                       "them as they are, but expects the future of its outermost node.",
                       100 * share));
}

}  // namespace

absl::StatusOr<Simulation> SimulatePolicy(const Policy& policy, const SimulationOptions& options,
                                          const RunContext& context) {
  const Site& site = policy.site();
  STORVAL_RETURN_IF_ERROR(Validate(options.paths, policy));
  STORVAL_RETURN_IF_ERROR(ValidateOutputs(options, site));
  STORVAL_ASSIGN_OR_RETURN(const RunContext holding,
                           context.Holding(SimulationBytes(options, site)));
  Simulation simulation{.paths = std::vector<SimulatedPath>(options.returned_paths)};
  BandRecorder bands(site, options);
  const auto record = [&](int path, const PeriodMarket& market, const Dispatch& dispatch,
                          const SiteState& after) {
    bands.Record(path, market, dispatch);
    if (path < options.returned_paths) {
      RecordStep(site, market, dispatch, after, simulation.paths[path]);
    }
  };
  STORVAL_ASSIGN_OR_RETURN(simulation.outcomes,
                           RunPaths(policy, options.paths, holding,
                                    std::max(bands.paths(), options.returned_paths), record));
  if (!std::ranges::all_of(simulation.outcomes, [](double end) { return std::abs(end) < 1e150; })) {
    return absl::OutOfRangeError("a path's terminal wealth is too large to compute with");
  }
  simulation.terminal_wealth = SummariseWealth(simulation.outcomes, options);
  STORVAL_RETURN_IF_ERROR(AddCertaintyEquivalent(policy, options.paths, holding, simulation));
  WarnOfFarPrices(policy.chain(), options.paths.given_paths, simulation.warnings);
  if (options.include_bands) {
    STORVAL_ASSIGN_OR_RETURN(simulation.bands,
                             std::move(bands).Finish(options.quantile_probabilities, holding));
  }
  return simulation;
}

}  // namespace storval
