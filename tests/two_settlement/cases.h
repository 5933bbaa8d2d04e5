#pragma once

#include <cstdint>
#include <memory>

#include "core/two_settlement/two_settlement.h"

namespace storval::two_settlement_test {

struct Case {
  Site site;
  PriceChain chain;

  std::shared_ptr<const Site> SharedSite() const { return std::make_shared<const Site>(site); }
  std::shared_ptr<const PriceChain> SharedChain() const {
    return std::make_shared<const PriceChain>(chain);
  }
  absl::StatusOr<Pricing> Price(const SolverOptions& solver, const RunContext& context = {}) const {
    return PriceWithTwoSettlement(
        SharedSite(), SharedChain(), solver,
        {.controller = true, .seller_price = true, .markets = !site.market.auctions.empty()},
        context);
  }
  PeriodMarket MarketAt(int period, int node) const;
};

// A small tree that mixes every field that the engine takes. It may be infeasible.
Case RandomCase(uint64_t seed);

// 10 MW and 20 MWh with fees, and a day-ahead market that closes at noon.
Case BatteryDays(int days, int nodes);

// The certainty equivalent at time 0 of following `controller` down every path, from `state` after
// `period` in `node`. It fails the test if a decision breaks a rule.
double FollowEveryPath(const Case& test, const Controller& controller, int period, int node,
                       const SiteState& state);

}  // namespace storval::two_settlement_test
