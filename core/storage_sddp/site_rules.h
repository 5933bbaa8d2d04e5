#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/sddp/sddp.h"
#include "core/storage_sddp/component.h"
#include "core/storage_sddp/storage_component.h"

namespace storval {

// A site's components, from which its control problems are made period by period. Immutable and
// thread-safe; the site and the chain must outlive it.
class SiteRules {
 public:
  SiteRules(const Site& site, const PriceChain& chain, bool with_priced_storages);
  // Its components refer to it.
  SiteRules(const SiteRules&) = delete;
  SiteRules& operator=(const SiteRules&) = delete;

  void AddTo(Trade& trade) const;
  // What an auction delivers in a period, for `quantity` on top of its bookings.
  Position PositionOf(const Auctions::Entry& auction, int period, const Quantity& quantity,
                      double price, double spot_price) const;
  // The layout's states as they enter the trade of `period`, and hints about them after `period`.
  std::vector<double> StatesAt(int period, const SiteState& state) const;
  void AddHints(int period, Step& step) const;
  // False if a component cannot be put in the order.
  bool AddTo(MeritOrder& order, const CutPrices& prices) const;

  bool keeps_ledger() const { return !site().market.auctions.empty(); }
  // A ledger to hand to a trade. It is empty unless one is kept.
  std::vector<Expression> NewLedger() const;
  // What a payment in a period's ledger adds to a program's output.
  double IncomePerPayment(int period) const {
    return -treasury().money_unit() / treasury().Growth(0, period);
  }
  std::vector<MarketProfit> NameOutputs(std::span<const Estimate> outputs) const;

  const SiteScope& scope() const { return scope_; }
  const Site& site() const { return scope_.site; }
  const PriceChain& chain() const { return scope_.chain; }
  const Auctions& auctions() const { return scope_.auctions; }
  const Treasury& treasury() const { return scope_.treasury; }
  const Layout& layout() const { return scope_.layout; }
  int storage_count() const { return storages_.size(); }
  const StorageComponent& storage(int index) const { return *storages_[index]; }
  PeriodMarket MarketAt(int period, int node) const;

 private:
  SiteScope scope_;
  std::vector<std::unique_ptr<const Component>> components_;
  std::vector<const StorageComponent*> storages_;  // Some of them.
};

}  // namespace storval
