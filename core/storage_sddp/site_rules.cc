#include "core/storage_sddp/site_rules.h"

#include <algorithm>

#include "core/storage_sddp/components.h"

namespace storval {

SiteRules::SiteRules(const Site& site, const PriceChain& chain, bool with_priced_storages)
    : scope_{.site = site,
             .chain = chain,
             .auctions = Auctions(site, &chain),
             .treasury = Treasury(site, chain),
             .first_storage = with_priced_storages ? 0 : static_cast<int>(site.storages.size()),
             .hours = site.horizon.period_hours()} {
  // A refusal blames the rules in the order in which they are made, and each sees the flows and
  // the payments of those that were added before it.
  std::unique_ptr<Component> cash = NewCash(scope_);
  std::unique_ptr<Component> reserves;
  if (auctions().BookingPath(false)) reserves = NewReserves(scope_);
  std::unique_ptr<Component> spot_market = NewSpotMarket(scope_);
  if (!reserves) reserves = NewReserves(scope_);
  std::unique_ptr<Component> connection = NewConnection(scope_);
  std::unique_ptr<Component> self_supply = NewSelfSupply(scope_);
  const auto add = [&](std::unique_ptr<Component> component) {
    if (component) components_.push_back(std::move(component));
  };
  add(NewProduction(scope_));
  add(std::move(reserves));
  for (int i = 0; i < site.storage_count() - scope_.first_storage; ++i) {
    std::unique_ptr<Component> cycle_limit = NewCycleLimit(scope_, i);
    auto storage = std::make_unique<StorageComponent>(scope_, i);
    storages_.push_back(storage.get());
    add(std::move(storage));
    add(std::move(cycle_limit));
  }
  add(std::move(self_supply));
  add(std::move(connection));
  add(NewPeakCharge(scope_));
  add(NewDeliveries(scope_));
  add(std::move(spot_market));
  add(std::move(cash));
}

void SiteRules::AddTo(Trade& trade) const {
  trade.last = trade.market.period == site().horizon.periods;
  trade.next_states.resize(layout().state_count());
  for (const auto& component : components_) component->AddTo(trade);
}

Position SiteRules::PositionOf(const Auctions::Entry& auction, int period, const Quantity& quantity,
                               double price, double spot_price) const {
  const Auction& terms = auction.terms;
  const double booked = scope_.Energy(terms.BookedMw(period));
  Position position{quantity.net + booked};
  const double unit_price = terms.energy() ? price : -terms.ReserveIncome(price, spot_price);
  position.payment = treasury().UnitPrice(unit_price) * position.energy;
  if (terms.fee_per_mwh > 0) {
    position.payment +=
        treasury().UnitPrice(terms.fee_per_mwh) * (quantity.size + std::abs(booked));
  }
  return position;
}

std::vector<double> SiteRules::StatesAt(int period, const SiteState& state) const {
  std::vector<double> states(layout().state_count());
  for (const auto& component : components_) component->Encode(period, state, states);
  return states;
}

void SiteRules::AddHints(int period, Step& step) const {
  step.region.resize(layout().state_count());
  for (const auto& component : components_) component->AddHints(period, step);
}

bool SiteRules::AddTo(MeritOrder& order, const CutPrices& prices) const {
  return std::ranges::all_of(components_,
                             [&](const auto& each) { return each->AddTo(order, prices); });
}

std::vector<Expression> SiteRules::NewLedger() const {
  if (!keeps_ledger()) return {};
  return std::vector<Expression>(auctions().size() + kOtherIncomes.size());
}

std::vector<MarketProfit> SiteRules::NameOutputs(std::span<const Estimate> outputs) const {
  std::vector<MarketProfit> markets;
  for (int i = 0; i < outputs.size(); ++i) {
    const int other = i - auctions().size();
    markets.push_back({other < 0 ? auctions()[i].terms.name : kOtherIncomes[other], outputs[i].mean,
                       outputs[i].standard_error});
  }
  return markets;
}

PeriodMarket SiteRules::MarketAt(int period, int node) const {
  return {period,
          chain().At(period).prices[node],
          site().NetProductionMw(chain(), period, node),
          site().CashGrowth(chain(), period, node),
          {{.node = node}}};
}

}  // namespace storval
