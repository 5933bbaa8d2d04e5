#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "core/base/bytes.h"
#include "core/base/status.h"
#include "core/control/stopping.h"
#include "core/market/price_chain.h"

namespace storval {

// Where the site stands before a period's trade. The API's message defines the fields; here they
// are complete: a level and a cycle count for each storage, and every open commitment.
struct SiteState {
  absl::InlinedVector<double, 2> levels_mwh;
  absl::InlinedVector<double, 2> cycles_used_today;
  std::vector<double> committed_mw;
  std::vector<double> committed_prices;
  double cash = 0;
  std::optional<double> peak_mw;  // Only under a peak charge.
  // For each of market.auctions, as committed_mw is for market.day_ahead.
  std::vector<std::vector<double>> auction_mw;
};

// A period's market as it turned out, and where that lies among the chain's nodes.
struct PeriodMarket {
  int period = 0;
  double price = 0;
  double net_production_mw = 0;  // The site's whole.
  double cash_growth = 1;
  NodeBlend nodes;  // Their value functions, so weighted, stand for the future.
};

// The API's DecideResponse defines the fields.
struct Dispatch {
  struct StorageAction {
    double charge_mwh = 0;
    double discharge_mwh = 0;
    double spill_mwh = 0;
    double level_mwh = 0;
    double marginal_value_per_mwh = 0;
    double reserve_up_mw = 0;
    double reserve_down_mw = 0;
    double called_up_mwh = 0;
    double called_down_mwh = 0;

    double given_mwh() const { return discharge_mwh + called_up_mwh; }
    double taken_mwh() const { return charge_mwh + called_down_mwh; }
  };
  struct Commitment {
    int period = 0;
    double quantity_mw = 0;
    double price = 0;
    int auction = 0;  // In market.auctions. market.day_ahead follows the last.
    int periods = 1;  // Of the slot that starts with `period`.
    std::optional<double> opportunity_cost;
  };
  struct Delivery {
    double quantity_mw = 0;
    double price = 0;
    double cash_flow = 0;
  };
  absl::InlinedVector<StorageAction, 2> storages;
  double curtailed_mwh = 0;
  double spot_trade_mwh = 0;
  std::vector<Commitment> commitments;
  double cash_flow = 0;              // Without the final value of what is left in store.
  std::vector<Delivery> deliveries;  // One for each of market.auctions; none in period 0.
  double peak_payment = 0;           // Part of the cash flow.
};

// Makes decisions one after another, keeping scratch space between them. Not thread-safe, and its
// Controller must outlive it. The same calls on a new Dispatcher give the same answers.
class Dispatcher {
 public:
  virtual ~Dispatcher() = default;

  // Overwrites `dispatch` with the best decision, and moves `state` on to the next period. Of
  // equally good ones it takes the one that trades least. Period 0 only commits. The arguments are
  // trusted. FAILED_PRECONDITION if no decision from this state meets the constraints, now and
  // later.
  virtual absl::Status Step(const PeriodMarket& market, SiteState& state, Dispatch& dispatch) = 0;

  // What the rest of the horizon is worth from `state` at the end of `period` (from 1) in `node`,
  // as a certainty equivalent in that period's money, cash in hand left out. At the last period it
  // is the final value. FAILED_PRECONDITION if later constraints cannot be met from there.
  struct Continuation {
    double value = 0;
    absl::InlinedVector<double, 2> marginal_values_per_mwh;
  };
  virtual absl::StatusOr<Continuation> ValueAfter(int period, int node, const SiteState& state) = 0;

  // Moves the levels as little as it takes for Step to have a decision, where that can be done.
  virtual void MoveToNearestFeasible(const PeriodMarket& /*market*/, SiteState& /*state*/) {}

  // From now on, Step gives each reserve's commitment its opportunity cost, which takes longer.
  virtual void IncludeOpportunityCosts() {}
};

// A controller writes tagged fields from this number on, as core/valuation/policy_format.h says.
inline constexpr int kFirstEngineField = 3;

// The value functions that an engine trained. Immutable and thread-safe.
class Controller {
 public:
  virtual ~Controller() = default;

  virtual std::unique_ptr<Dispatcher> NewDispatcher() const = 0;
  // Writes what the engine needs, besides the site and the chain, to restore it.
  virtual void Write(ByteWriter& writer) const = 0;
  virtual size_t MemoryBytes() const = 0;
};

// What an engine is asked for besides the price.
struct PricingGoals {
  bool controller = false;
  bool seller_price = false;
  bool unlimited_baseline =
      false;  // The site without the storages has no limits on its connection or its spot trade.
  // The site without them has none of the committed_mw of market.auctions.
  bool unbooked_baseline = false;
  bool markets = false;  // Pricing::markets, which only a site with market.auctions has.

  PricingGoals PriceOnly() const {
    return {.unlimited_baseline = unlimited_baseline, .unbooked_baseline = unbooked_baseline};
  }
};

// The API's MarketProfit.
struct MarketProfit {
  std::string name;
  double profit = 0;
  double standard_error = 0;
};

// What an engine answers.
struct Pricing {
  Bracket price;
  std::optional<Bracket> seller_price;
  SolveReport report;
  std::shared_ptr<const Controller> controller;
  // Of the whole site with the storages: each of Auctions, then each of kOtherIncomes.
  std::vector<MarketProfit> markets;
};

}  // namespace storval
