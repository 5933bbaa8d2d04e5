#include <algorithm>
#include <cmath>

#include "core/storage/grid_terms.h"
#include "core/storage_sddp/components.h"

namespace storval {
namespace {

// -export limit <= net flow <= import limit, also with all up, or all down, reserves called.
class Connection : public Component {
 public:
  explicit Connection(SiteScope& scope)
      : scope_(scope),
        import_name_(Declare(scope, kImportLimitMw)),
        export_name_(Declare(scope, kExportLimitMw)) {}

  void AddTo(Trade& trade) const override {
    const Interval flows = FlowsAt(trade.market.period);
    if (std::isfinite(flows.upper)) {
      Expression most = trade.net_flow;
      for (const auto& needs : trade.controls.reserves) most += needs.down.reserved;
      trade.program.Constrain(most, {.upper = flows.upper}, import_name_);
    }
    if (std::isfinite(flows.lower)) {
      Expression least = trade.net_flow;
      for (const auto& needs : trade.controls.reserves) least -= needs.up.reserved;
      trade.program.Constrain(least, {.lower = flows.lower}, export_name_);
    }
  }

  bool AddTo(MeritOrder& order, const CutPrices& prices) const override {
    order.connection = FlowsAt(prices.market.period);
    return true;
  }

 private:
  static int Declare(SiteScope& scope, const ByPeriod<MarketTerms>& limit) {
    return scope.layout.DeclareConstraint(absl::StrCat("market.", limit.Field(scope.site.market)));
  }
  Interval FlowsAt(int period) const {
    const GridTerms terms = GridTerms::At(scope_.site.market, period);
    const double unit_mw = scope_.treasury.energy_unit_mwh() / scope_.hours;
    return {-terms.export_limit_mw / unit_mw, terms.import_limit_mw / unit_mw};
  }

  const SiteScope& scope_;
  int import_name_;
  int export_name_;
};

// net flow <= the month's peak so far + its rise, and the rise is paid for. The peak is kept as the
// energy of one period.
class PeakCharge : public Component {
 public:
  explicit PeakCharge(SiteScope& scope) : scope_(scope), peaks_(scope.site.horizon.periods + 1) {
    scope.layout.DeclareState(StateKind::kPeak);
    const double so_far = scope.Energy(scope.site.market.peak_mw_so_far);
    peaks_[0].likely = {so_far, so_far};
    for (int period = 1; period < peaks_.size(); ++period) {
      const Interval before = peaks_[period - 1].likely;
      peaks_[period] = scope.site.horizon.EndsMonth(period)
                           ? PeakAfter{.ends_month = true}
                           : PeakAfter{{before.lower, std::max(before.upper, MostImport(period))}};
    }
  }

  void AddTo(Trade& trade) const override {
    if (trade.purpose != Purpose::kEarn) return;
    Expression peak = trade.State(state());
    if (trade.most_net_flow > 0) {
      const Expression rise = trade.program.AddControl({0, trade.most_net_flow});
      peak += rise;
      trade.program.Constrain(trade.net_flow - peak, {.upper = 0});
      trade.Pay(
          kPeakIncome,
          scope_.treasury.UnitPrice(scope_.site.market.peak_charge_per_mw / scope_.hours) * rise);
    }
    if (!trade.ends_run) peak = trade.program.Name(peak, {.lower = 0});
    if (!peaks_[trade.market.period].ends_month) trade.next_states[state()] = peak;
  }

  void Encode(int /*period*/, const SiteState& site_state,
              std::vector<double>& states) const override {
    states[state()] = scope_.Energy(site_state.peak_mw.value_or(0));
  }

  void AddHints(int period, Step& step) const override {
    step.region[state()] = peaks_[period].likely;
    // What has been paid for costs nothing more.
    step.rays.push_back({{{state(), 1}}, 0});
  }

 private:
  struct PeakAfter {
    Interval likely = {0, 0};
    bool ends_month = false;
  };

  int state() const { return scope_.layout.IndexOf(StateKind::kPeak); }
  double MostImport(int period) const {
    const Site& site = scope_.site;
    double mw = 0;
    for (int node = 0; node < scope_.chain.NodeCount(period); ++node) {
      mw = std::max(mw, -site.NetProductionMw(scope_.chain, period, node));
    }
    for (int i = scope_.first_storage; i < site.storage_count(); ++i)
      mw += site.StorageAt(i).charge_mw;
    return scope_.Energy(std::min(mw, kImportLimitMw.At(site.market, period)));
  }

  const SiteScope& scope_;
  std::vector<PeakAfter> peaks_;  // By period, from 0.
};

// GridTerms::SpotPayment, for the net flow that earlier markets do not deliver, within the spot
// limit. A schedule that backs an auction has no spot trade.
class SpotMarket : public Component {
 public:
  explicit SpotMarket(SiteScope& scope)
      : scope_(scope), most_(scope.Energy(scope.site.market.spot_limit_mw.value_or(kInfinity))) {
    if (std::isfinite(most_)) {
      const std::optional<std::string> booking = scope.auctions.BookingPath(true);
      limit_name_ = scope.layout.DeclareConstraint(booking.value_or("market.spot_limit_mw"),
                                                   booking ? "market.spot_limit_mw" : "");
    }
    for (const Auctions::Entry& auction : scope.auctions) {
      if (!auction.terms.energy() || !auction.terms.backed) continue;
      scope.backing_name = scope.layout.DeclareConstraint(
          auction.Path() + ".backed", "a schedule that backs the auction's quantities");
      break;
    }
  }

  void AddTo(Trade& trade) const override {
    const Treasury& treasury = scope_.treasury;
    const GridTerms terms = GridTerms::At(scope_.site.market, trade.market.period);
    const Expression bought = trade.net_flow - trade.delivered;
    if (trade.purpose == Purpose::kBack) {
      return trade.program.Constrain(bought, {0, 0}, scope_.backing_name);
    }
    trade.program.Constrain(bought, {-most_, most_}, limit_name_);
    if (trade.purpose != Purpose::kEarn || most_ == 0) return;
    trade.Pay(kSpotIncome, treasury.UnitPrice(terms.SellPrice(trade.market.price)) * bought);
    if (terms.spread_per_mwh() == 0) return;
    trade.Pay(kSpotIncome,
              treasury.UnitPrice(terms.spread_per_mwh()) * trade.program.Greatest({{0, bought}}));
  }

  bool AddTo(MeritOrder& order, const CutPrices& prices) const override {
    const GridTerms terms = GridTerms::At(scope_.site.market, prices.market.period);
    order.market = {-prices.cost_per_price * terms.BuyPrice(prices.market.price),
                    -prices.cost_per_price * terms.SellPrice(prices.market.price)};
    return std::isinf(most_);
  }

 private:
  const SiteScope& scope_;
  double most_;
  int limit_name_ = Program::kUnnamed;
};

}  // namespace

std::unique_ptr<Component> NewConnection(SiteScope& scope) {
  return std::make_unique<Connection>(scope);
}

std::unique_ptr<Component> NewPeakCharge(SiteScope& scope) {
  if (scope.site.market.peak_charge_per_mw == 0) return nullptr;
  return std::make_unique<PeakCharge>(scope);
}

std::unique_ptr<Component> NewSpotMarket(SiteScope& scope) {
  return std::make_unique<SpotMarket>(scope);
}

}  // namespace storval
