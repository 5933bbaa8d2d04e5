#include <optional>

#include "core/storage/self_supply.h"
#include "core/storage_sddp/components.h"

namespace storval {
namespace {

// The site's own net production, of which a curtailable agent may give up any surplus.
class Production : public Component {
 public:
  explicit Production(const SiteScope& scope) : scope_(scope) {}

  void AddTo(Trade& trade) const override {
    const double production = scope_.Energy(trade.market.net_production_mw);
    if (trade.purpose == Purpose::kBack) {  // Any share of it will do.
      if (production == 0) return;
      trade.net_flow -= trade.program.AddControl({-Consumption(production), Surplus(production)});
      return;
    }
    const double spare = Spare(production);
    if (spare > 0) {
      trade.controls.curtailment = trade.program.control_count();
      trade.curtailed = trade.program.AddControl({0, spare});
    }
    trade.net_flow += trade.curtailed - production;
    trade.most_net_flow += spare - production;
  }

  bool AddTo(MeritOrder& order, const CutPrices& prices) const override {
    const double production = scope_.Energy(prices.market.net_production_mw);
    order.least_flow -= production;
    if (Spare(production) > 0) order.stretches.push_back({Spare(production), 0});
    return true;
  }

 private:
  double Spare(double production) const {
    return scope_.site.agent.curtailable ? Surplus(production) : 0;
  }

  const SiteScope& scope_;
};

// The two rules of core/storage/self_supply.h.
class SelfSupply : public Component {
 public:
  explicit SelfSupply(SiteScope& scope)
      : scope_(scope),
        charge_name_(
            Declare(scope, &Storage::charge_from_production_only, ".charge_from_production_only")),
        discharge_name_(Declare(scope, &Storage::discharge_to_consumption_only,
                                ".discharge_to_consumption_only")) {}

  bool applies() const { return charge_name_ || discharge_name_; }

  void AddTo(Trade& trade) const override {
    if (trade.purpose == Purpose::kBack) return;
    Expression taken = trade.curtailed;
    Expression given;
    for (const Trade::StorageFlows& flows : trade.storages) {
      if (flows.storage->charge_from_production_only) taken += flows.taken;
      if (flows.storage->discharge_to_consumption_only) given += flows.given;
    }
    const double production = scope_.Energy(trade.market.net_production_mw);
    if (charge_name_) trade.program.Constrain(taken, {.upper = Surplus(production)}, *charge_name_);
    if (discharge_name_) {
      trade.program.Constrain(given, {.upper = Consumption(production)}, *discharge_name_);
    }
  }

 private:
  // The storages share a rule, which is named after the first of them.
  static std::optional<int> Declare(SiteScope& scope, bool Storage::*rule, const char* field) {
    for (int i = scope.first_storage; i < scope.site.storage_count(); ++i) {
      if (scope.site.StorageAt(i).*rule) {
        return scope.layout.DeclareConstraint(scope.site.StoragePath(i) + field);
      }
    }
    return std::nullopt;
  }

  const SiteScope& scope_;
  std::optional<int> charge_name_;
  std::optional<int> discharge_name_;
};

}  // namespace

std::unique_ptr<Component> NewProduction(SiteScope& scope) {
  return std::make_unique<Production>(scope);
}

std::unique_ptr<Component> NewSelfSupply(SiteScope& scope) {
  auto rules = std::make_unique<SelfSupply>(scope);
  return rules->applies() ? std::move(rules) : nullptr;
}

}  // namespace storval
