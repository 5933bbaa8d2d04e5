#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/base/warning.h"
#include "core/simulation/paths.h"
#include "core/simulation/statistics.h"

namespace storval {

// These mirror the API's SimulateRequest and SimulateResponse, which define the fields.

struct SimulationOptions {
  PathOptions paths;
  std::vector<double> quantile_probabilities = {0.05, 0.25, 0.5, 0.75, 0.95};
  double cvar_tail = 0.05;
  int histogram_bins = 40;
  bool include_bands = false;
  int returned_paths = 0;
};

struct WealthSummary {
  double mean = 0;
  double standard_error = 0;
  double standard_deviation = 0;
  double minimum = 0;
  double maximum = 0;
  std::vector<double> quantiles;
  double cvar = 0;
  std::optional<double> certainty_equivalent;
  Histogram histogram;
};

struct Band {
  std::vector<double> mean;
  std::vector<std::vector<double>> quantiles;  // By probability, then by period.
};

struct Bands {
  struct OfStorage {
    Band level_mwh;
    Band net_discharge_mw;
  };
  int path_count = 0;
  Band price;
  std::vector<OfStorage> storages;
  std::vector<Band> auction_mw;
  std::optional<Band> spot_trade_mw;
};

struct SimulatedPath {
  struct OfStorage {
    std::vector<double> charge_mwh;
    std::vector<double> discharge_mwh;
    std::vector<double> spill_mwh;
    std::vector<double> level_mwh;
    std::vector<double> reserve_up_mw;
    std::vector<double> reserve_down_mw;
    std::vector<double> called_up_mwh;
    std::vector<double> called_down_mwh;
  };
  struct OfAuction {
    std::string auction;
    std::vector<double> quantity_mw;
    std::vector<double> prices;
    std::vector<double> cash_flow;
  };
  std::vector<double> prices;
  std::vector<double> net_production_mw;
  std::vector<OfStorage> storages;
  std::vector<double> curtailed_mwh;
  std::vector<double> spot_trade_mwh;
  std::vector<double> committed_mw;
  std::vector<double> committed_prices;
  std::vector<double> cash_flow;
  std::vector<double> cash;
  std::vector<OfAuction> auctions;
};

struct Simulation {
  std::vector<double> outcomes;  // Each path's terminal wealth.
  WealthSummary terminal_wealth;
  std::optional<Bands> bands;
  std::vector<SimulatedPath> paths;
  Warnings warnings;
};

// Thread-safe. Errors start with the paths of the API's SimulateRequest.
absl::StatusOr<Simulation> SimulatePolicy(const Policy& policy, const SimulationOptions& options,
                                          const RunContext& context = {});

}  // namespace storval
