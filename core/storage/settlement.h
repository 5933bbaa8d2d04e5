#pragma once

#include <cmath>
#include <vector>

#include "core/storage/auctions.h"
#include "core/storage/controller.h"
#include "core/storage/grid_terms.h"

namespace storval {

inline double WearCost(const Site& site, const Dispatch& dispatch) {
  double cost = 0;
  int storage = 0;
  for (const Dispatch::StorageAction& action : dispatch.storages) {
    cost += site.StorageAt(storage++).discharge_cost_per_mwh * action.given_mwh();
  }
  return cost;
}

// Turns a period's flows into cash, whichever engine chose them:
//
//   cash flow = the auctions' deliveries - (wear + the spot trade and its fee + the peak's rise),
//   spot trade = net flow - the energy that the auctions deliver.
//
// Immutable. What it is given must outlive it.
class Settlement {
 public:
  // For a site that commits nothing.
  explicit Settlement(const Site& site) : site_(site), hours_(site.horizon.period_hours()) {}
  Settlement(const Auctions& auctions, const PriceChain& chain);

  // `dispatch` holds the storages' actions, and `net_flow_mwh` is what the site draws from the
  // grid. Sets the deliveries, the spot trade and the cash flow, and moves on the cash, commitments
  // and peak.
  void Settle(const PeriodMarket& market, double net_flow_mwh, SiteState& state,
              Dispatch& dispatch) const {
    double payment = WearCost(site_, dispatch);
    dispatch.spot_trade_mwh = net_flow_mwh;
    if (auctions_ != nullptr) payment += Deliver(market, state, dispatch);
    dispatch.peak_payment =
        state.peak_mw ? RaisePeak(market.period, net_flow_mwh, *state.peak_mw) : 0;
    payment += dispatch.peak_payment;
    payment += GridTerms::At(site_.market, market.period)
                   .SpotPayment(dispatch.spot_trade_mwh, market.price);
    dispatch.cash_flow = 0 - payment;  // Never -0.
    state.cash = state.cash * market.cash_growth + dispatch.cash_flow;
  }

  // What market.day_ahead.committed_mw costs in a period.
  double BookedPayment(int period) const;

 private:
  // Each returns what it costs.
  double Deliver(const PeriodMarket& market, SiteState& state, Dispatch& dispatch) const;
  double RaisePeak(int period, double net_flow_mwh, double& peak_mw) const;

  const Site& site_;
  double hours_;
  const Auctions* auctions_ = nullptr;
  const PriceChain* chain_ = nullptr;
  std::vector<double> booked_prices_;  // Of market.day_ahead.
};

// What a period's delivery of `mwh` costs. For a reserve, that is its MW times the period's hours.
inline double DeliveryPayment(const Auction& auction, double mwh, double price, double spot_price) {
  return auction.energy() ? price * mwh + auction.fee_per_mwh * std::abs(mwh)
                          : -auction.ReserveIncome(price, spot_price) * mwh;
}

// What a decision pays more when the spot price is 1 higher.
inline double SpotExposureMwh(const Dispatch& dispatch) {
  double mwh = dispatch.spot_trade_mwh;
  for (const Dispatch::StorageAction& action : dispatch.storages) {
    mwh += action.called_down_mwh - action.called_up_mwh;
  }
  return mwh;
}

// Settles again, at `price`, a decision that was made and settled at `assumed_price`.
inline void Reprice(const Site& site, double assumed_price, double price, SiteState& state,
                    Dispatch& dispatch) {
  for (int i = 0; i < std::ssize(dispatch.deliveries); ++i) {
    Dispatch::Delivery& delivery = dispatch.deliveries[i];
    delivery.cash_flow += (price - assumed_price) * site.market.auctions[i].net_called_share() *
                          delivery.quantity_mw * site.horizon.period_hours();
  }
  const double saved = (assumed_price - price) * SpotExposureMwh(dispatch);
  dispatch.cash_flow += saved;
  state.cash += saved;
}

// What is left in the storages after the last period is worth this.
double FinalValue(const Site& site, const SiteState& state, double last_price);

}  // namespace storval
