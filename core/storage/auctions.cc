#include "core/storage/auctions.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/field_checker.h"
#include "core/base/largest_size.h"
#include "core/storage/day_ahead.h"

namespace storval {
namespace {

// Of the largest quantity: what rounding leaves of a bid of 0.
constexpr double kDust = 1e-13;

// A storage that runs one way at full power can offer both its powers the other way.
double SwingMw(const Site& site) {
  double mw = 0;
  for (int i = 0; i < site.storage_count(); ++i) {
    mw += site.StorageAt(i).charge_mw + site.StorageAt(i).discharge_mw;
  }
  return mw;
}

}  // namespace

Auction TermsOf(const DayAhead& market) {
  return {.name = kDayAheadName,
          .block_periods = market.block_periods,
          .gate_closure = market.gate_closure,
          .committed_mw = market.committed_mw,
          .limit_mw = market.limit_mw,
          .backed = false};
}

std::string Auctions::Entry::Path() const {
  return priced_at_gate ? "market.day_ahead" : Indexed("market.auctions", index);
}

Auctions::Auctions(const Site& site, const PriceChain* chain) : site_(site) {
  const auto add = [&](const Auction& terms, bool day_ahead) {
    using enum AuctionSchedule::Closed;
    entries_.push_back(
        {terms, {site.horizon, terms, day_ahead ? kIfGatePassed : kIfBooked}, size(), day_ahead});
  };
  for (const Auction& auction : site.market.auctions) add(auction, false);
  if (site.market.day_ahead) add(TermsOf(*site.market.day_ahead), true);

  // Once a backed auction has closed, the sum of the commitments is a flow that the site can run.
  // So it moves that sum from one such flow to another, and undoes what is not backed.
  double energy_mw = SwingMw(site) + 2 * LargestSize(site.agent.net_production_mw);
  double node_mw = 0;
  for (int i = 0; chain != nullptr && !site.market.auctions.empty() && i < chain->periods.size();
       ++i) {
    node_mw = std::max(node_mw, LargestSize(chain->periods[i].net_production_mw));
  }
  energy_mw += node_mw;
  for (const Entry& entry : entries_) {
    if (!entry.terms.energy()) continue;
    energy_mw += LargestSize(entry.terms.committed_mw);
    if (!entry.terms.backed) energy_mw += *entry.terms.limit_mw;
  }
  for (Entry& entry : entries_) {
    const Auction& terms = entry.terms;
    const double implied_mw = terms.energy() ? energy_mw : SwingMw(site) / terms.headroom_factor;
    entry.most_mw = terms.limit_mw.value_or(implied_mw);
    if (terms.backed) entry.most_mw = std::min(entry.most_mw, implied_mw);
  }
}

bool Auctions::AnyDueAfter(int period) const {
  return std::ranges::any_of(
      entries_, [&](const Entry& entry) { return entry.schedule.DueAfter(period).size() > 0; });
}

int Auctions::LastCommittedAfter(int period) const {
  int last = 0;
  for (const Entry& entry : entries_) {
    const int due = entry.schedule.DueAfter(period).last;
    if (entry.schedule.committed().Contains(due)) last = std::max(last, due);
  }
  return last;
}

int Auctions::LastBooked() const {
  int last = 0;
  for (const Entry& entry : entries_) last = std::max<int>(last, entry.terms.committed_mw.size());
  return last;
}

std::optional<std::string> Auctions::BookingPath(bool energy) const {
  for (const Entry& entry : entries_) {
    if (entry.terms.energy() != energy || LargestSize(entry.terms.committed_mw) == 0) continue;
    return entry.Path() + ".committed_mw";
  }
  return std::nullopt;
}

bool Auctions::IsBacked(const Entry& auction, const AuctionSchedule::Block& block) const {
  if (!auction.terms.energy() || !auction.terms.backed) return false;
  // Gates close in the periods' order, so the block's last period has the latest.
  const int last = block.periods.last;
  return site_.market.spot_limit_mw != 0 || std::ranges::any_of(entries_, [&](const Entry& other) {
           return other.terms.energy() && other.schedule.committed().Contains(last) &&
                  !Backs(other, last, block);
         });
}

double Auctions::Price(const Entry& auction, const PriceChain& chain, int period, int node) const {
  if (auction.priced_at_gate) {
    return chain.At(period).prices[node] + site_.market.day_ahead->premium_per_mwh;
  }
  if (!auction.terms.prices.empty()) return auction.terms.prices[period - 1];
  return (*chain.At(period).PricesOf(auction.terms.name))[node];
}

double Auctions::Price(const Entry& auction, const PriceChain& chain,
                       const PeriodMarket& market) const {
  if (!auction.terms.prices.empty()) return auction.terms.prices[market.period - 1];
  double price = 0;
  for (const auto& [node, weight] : market.nodes) {
    price += weight * Price(auction, chain, market.period, node);
  }
  return price;
}

std::vector<double> Auctions::ExpectedPrices(const Entry& auction, const PriceChain& chain,
                                             int period, const NodeBlend& nodes,
                                             PeriodRange delivery) const {
  if (delivery.size() == 0) return {};
  if (!auction.terms.prices.empty()) {
    const auto first = auction.terms.prices.begin() + (delivery.first - 1);
    return {first, first + delivery.size()};
  }
  if (!auction.priced_at_gate) {
    return ExpectedSeries(
        chain, period, nodes, delivery.first, delivery.last, 0,
        [&](const PriceChain::Period& at) { return at.PricesOf(auction.terms.name); });
  }
  // Node by node, as the ties of a policy that release 1.0 stored turn on the last digit.
  std::vector<double> prices(delivery.size());
  for (const auto& [node, weight] : nodes) {
    const std::vector<double> seen = DayAheadPrices(site_, chain, period, node, delivery);
    for (int i = 0; i < prices.size(); ++i) prices[i] += weight * seen[i];
  }
  return prices;
}

void Auctions::Commit(const Entry& auction, const PriceChain& chain, const PeriodMarket& market,
                      std::span<const double> slots_mw, SiteState& state,
                      Dispatch& dispatch) const {
  const PeriodRange due = auction.schedule.DueAfter(market.period);
  if (due.size() == 0) return;
  const std::vector<double> prices =
      ExpectedPrices(auction, chain, market.period, market.nodes, due);
  std::vector<double>& committed_mw = auction.In(state);
  committed_mw.resize(due.first - market.period - 1);
  if (auction.priced_at_gate) {
    state.committed_prices.resize(committed_mw.size());
    state.committed_prices.insert(state.committed_prices.end(), prices.begin(), prices.end());
  }
  auto quantity = slots_mw.begin();
  for (const PeriodRange slot : auction.schedule.SlotsIn(due)) {
    double mw = std::clamp(*quantity++, auction.least_mw(), auction.most_mw);
    if (std::abs(mw) <= kDust * auction.most_mw) mw = 0;
    committed_mw.insert(committed_mw.end(), slot.size(), mw);
    const auto first = prices.begin() + (slot.first - due.first);
    dispatch.commitments.push_back(
        {.period = slot.first,
         .quantity_mw = mw,
         .price = std::accumulate(first, first + slot.size(), 0.0) / slot.size(),
         .auction = auction.index,
         .periods = slot.size()});
  }
}

double TypicalPrice(const Site& site, const PriceChain& chain) {
  double typical = TypicalPrice(chain);
  for (const Auction& auction : site.market.auctions) {
    double sum = 0;
    for (const double price : auction.prices) sum += std::abs(price);
    for (int i = 0; auction.prices.empty() && i < chain.periods.size(); ++i) {
      const std::vector<double>& prices = *chain.periods[i].PricesOf(auction.name);
      for (const double price : prices) sum += std::abs(price) / prices.size();
    }
    typical = std::max(typical, sum / chain.periods.size());
  }
  return typical;
}

}  // namespace storval
