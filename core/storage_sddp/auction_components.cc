#include <algorithm>

#include "core/storage_sddp/components.h"

namespace storval {
namespace {

// Splits each reserve among the storages, which then keep the rules of core/storage/reserves.h.
class Reserves : public Component {
 public:
  explicit Reserves(const SiteScope& scope)
      : scope_(scope), storages_(scope.site.storage_count() - scope.first_storage) {}

  void AddTo(Trade& trade) const override {
    std::vector<ReserveNeeds<Expression>>& needs = trade.controls.reserves;
    needs.resize(storages_);
    for (const Auctions::Entry& auction : scope_.auctions) {
      Expression rest = trade.positions[auction.index].energy;
      if (auction.terms.energy() || rest.IsZero()) continue;
      for (int i = 1; i < storages_; ++i) {
        const Expression share = trade.program.AddControl(
            {0, scope_.Energy(auction.most_mw + auction.terms.BookedMw(trade.market.period))});
        needs[i].Add(auction.terms, share, scope_.hours);
        rest -= share;
      }
      if (storages_ > 0) needs[0].Add(auction.terms, rest, scope_.hours);
      if (storages_ > 1) trade.program.Constrain(rest, {.lower = 0}, scope_.reserves_name);
      if (storages_ == 0) trade.program.Constrain(rest, {.upper = 0}, scope_.reserves_name);
    }
  }

 private:
  const SiteScope& scope_;
  int storages_;
};

// What the auctions deliver, and what they are paid.
class Deliveries : public Component {
 public:
  explicit Deliveries(const SiteScope& scope) : scope_(scope) {}

  void AddTo(Trade& trade) const override {
    for (const Auctions::Entry& auction : scope_.auctions) {
      const Position& position = trade.positions[auction.index];
      if (auction.terms.energy()) trade.delivered += position.energy;
      trade.payment += position.payment;
      if (!trade.ledger.empty()) trade.ledger[auction.index] += position.payment;
    }
  }

  // The order's flows are counted from what was booked, as a commitment is.
  bool AddTo(MeritOrder& order, const CutPrices& prices) const override {
    const double booked = scope_.Energy(scope_.auctions[0].terms.BookedMw(prices.market.period));
    order.least_flow -= booked;
    order.connection = {order.connection.lower - booked, order.connection.upper - booked};
    return scope_.auctions.size() == 1;
  }

 private:
  const SiteScope& scope_;
};

}  // namespace

std::unique_ptr<Component> NewReserves(SiteScope& scope) {
  const std::vector<Auction>& auctions = scope.site.market.auctions;
  if (std::ranges::all_of(auctions, &Auction::energy)) return nullptr;
  scope.reserves_name =
      scope.layout.DeclareConstraint(scope.auctions.BookingPath(false).value_or("market.auctions"),
                                     "the headroom for the reserves");
  return std::make_unique<Reserves>(scope);
}

std::unique_ptr<Component> NewDeliveries(SiteScope& scope) {
  if (scope.auctions.size() == 0) return nullptr;
  return std::make_unique<Deliveries>(scope);
}

}  // namespace storval
