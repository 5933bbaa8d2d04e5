#include "core/storage/settlement.h"
#include "core/storage/day_ahead.h"

#include <algorithm>

namespace storval {

namespace {

double TakeFirst(std::vector<double>& values) {
  if (values.empty()) return 0;
  const double first = values.front();
  values.erase(values.begin());
  return first;
}

}  // namespace

Settlement::Settlement(const Auctions& auctions, const PriceChain& chain)
    : site_(auctions.site()),
      hours_(site_.horizon.period_hours()),
      auctions_(auctions.size() > 0 ? &auctions : nullptr),
      chain_(&chain),
      booked_prices_(BookedPrices(site_, chain)) {}

double Settlement::BookedPayment(int period) const {
  if (period > booked_prices_.size()) return 0;
  return booked_prices_[period - 1] * (BookedMw(site_, period) * hours_);
}

double Settlement::Deliver(const PeriodMarket& market, SiteState& state, Dispatch& dispatch) const {
  dispatch.deliveries.clear();
  double total = 0;
  for (const Auctions::Entry& auction : *auctions_) {
    const double booked_mw = auction.terms.BookedMw(market.period);
    const double new_mw = TakeFirst(auction.In(state));
    if (auction.terms.energy()) {
      dispatch.spot_trade_mwh -= booked_mw * hours_;
      dispatch.spot_trade_mwh -= new_mw * hours_;
    }
    if (auction.priced_at_gate) {
      total += BookedPayment(market.period) + new_mw * hours_ * TakeFirst(state.committed_prices);
      continue;
    }
    const double mw = booked_mw + new_mw;
    const double price = auctions_->Price(auction, *chain_, market);
    const double payment = DeliveryPayment(auction.terms, mw * hours_, price, market.price);
    dispatch.deliveries.push_back({mw, price, 0 - payment});
    total += payment;
  }
  return total;
}

double Settlement::RaisePeak(int period, double net_flow_mwh, double& peak_mw) const {
  const double raised_mw = std::max(peak_mw, net_flow_mwh / hours_);
  const double payment = site_.market.peak_charge_per_mw * (raised_mw - peak_mw);
  peak_mw = site_.horizon.EndsMonth(period) ? 0 : raised_mw;
  return payment;
}

double FinalValue(const Site& site, const SiteState& state, double last_price) {
  double value = 0;
  for (int i = 0; i < site.storage_count(); ++i) {
    value += site.StorageAt(i).FinalValuePerMwh(last_price) * state.levels_mwh[i];
  }
  return value;
}

}  // namespace storval
