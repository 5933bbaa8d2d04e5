#pragma once

#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "core/control/utility.h"
#include "core/market/horizon.h"
#include "core/market/price_chain.h"
#include "core/storage/auction.h"
#include "core/storage/storage.h"

namespace storval {

// These mirror the API's messages, which define the fields.

struct DayAhead {
  int block_periods = 0;  // 0 for calendar days.
  absl::Duration gate_closure;
  double limit_mw = 0;
  double premium_per_mwh = 0;
  std::vector<double> committed_mw;

  bool operator==(const DayAhead&) const = default;
};

// The API's Market, without its spot model.
struct MarketTerms {
  double annual_interest_rate = 0;
  double buy_fee_per_mwh = 0;
  double sell_fee_per_mwh = 0;
  std::optional<double> import_limit_mw;
  std::optional<double> export_limit_mw;
  std::optional<DayAhead> day_ahead;
  std::vector<double> buy_fee_per_mwh_by_period;
  std::vector<double> sell_fee_per_mwh_by_period;
  std::vector<double> import_limit_mw_by_period;
  std::vector<double> export_limit_mw_by_period;
  double peak_charge_per_mw = 0;
  double peak_mw_so_far = 0;
  std::vector<Auction> auctions;
  std::optional<double> spot_limit_mw;

  bool operator==(const MarketTerms&) const = default;
};

struct Agent {
  double initial_cash = 0;
  std::vector<Storage> existing_storages;
  std::vector<double> net_production_mw;
  bool curtailable = false;
  Utility utility;

  bool operator==(const Agent&) const = default;
};

// Everything behind one grid connection, with its owner and its terms of trade.
struct Site {
  Horizon horizon;
  std::vector<Storage> storages;  // The ones being priced.
  MarketTerms market;
  Agent agent;

  // The priced storages come first, then the existing ones.
  int storage_count() const { return storages.size() + agent.existing_storages.size(); }
  const Storage& StorageAt(int index) const {
    return index < storages.size() ? storages[index]
                                   : agent.existing_storages[index - storages.size()];
  }
  Storage& StorageAt(int index) {
    return index < storages.size() ? storages[index]
                                   : agent.existing_storages[index - storages.size()];
  }
  // The path of a storage in the request, for messages.
  std::string StoragePath(int index) const;

  // The agent's own and the node's together.
  double NetProductionMw(const PriceChain& chain, int period, int node) const {
    const std::vector<double>& random = chain.At(period).net_production_mw;
    return (agent.net_production_mw.empty() ? 0 : agent.net_production_mw[period - 1]) +
           (random.empty() ? 0 : random[node]);
  }
  // What cash is multiplied by at the start of the period.
  double CashGrowth(const PriceChain& chain, int period, int node) const {
    const std::vector<double>& rates = chain.At(period).annual_interest_rates;
    const double rate = rates.empty() ? market.annual_interest_rate : rates[node];
    return rate == 0 ? 1 : std::pow(1 + rate, horizon.period_hours() / 8760);
  }
  bool operator==(const Site&) const = default;
};

// Without a limit on its imports, its exports or its spot trade.
Site WithUnlimitedConnection(Site site);

// Whether some period's interest, or its production, differs between its nodes.
bool HasRandomInterest(const PriceChain& chain);
bool HasRandomProduction(const PriceChain& chain);

// Whether decisions depend on the agent's cash, which must then be part of the state.
bool WealthMatters(const Site& site, const PriceChain& chain);

// Checks every field, and that each storage can meet its levels. Errors carry the request's paths.
absl::Status Validate(const Site& site);

}  // namespace storval
