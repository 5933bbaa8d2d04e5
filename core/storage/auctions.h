#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/storage/auction_schedule.h"
#include "core/storage/controller.h"
#include "core/storage/site.h"

namespace storval {

// The names of what a site earns or pays outside its auctions.
inline constexpr char kDayAheadName[] = "day_ahead";
inline constexpr std::array<const char*, 4> kOtherIncomes = {"spot", "wear", "peak_charge",
                                                             "final_value"};
enum OtherIncome { kSpotIncome, kWearIncome, kPeakIncome, kFinalIncome };

// All the markets in which a valid site commits before delivery: market.auctions, in their order,
// and then market.day_ahead. Immutable. The site must outlive it.
//
// market.day_ahead is an unbacked energy auction with two rules of its own: its price is fixed at
// the gate, as the spot price expected then, and a gate that closed before the horizon takes
// nothing.
class Auctions {
 public:
  struct Entry {
    Auction terms;
    AuctionSchedule schedule;
    int index = 0;
    bool priced_at_gate = false;  // Whether it is market.day_ahead.
    double most_mw = 0;           // Its limit or, without one, a bound that the site's rules imply.

    std::string Path() const;
    double least_mw() const { return terms.energy() ? -most_mw : 0; }
    // Its commitments in a state, from the state's period on.
    const std::vector<double>& In(const SiteState& state) const {
      return priced_at_gate ? state.committed_mw : state.auction_mw[index];
    }
    std::vector<double>& In(SiteState& state) const {
      return priced_at_gate ? state.committed_mw : state.auction_mw[index];
    }
  };

  // Without the chain, most_mw leaves out its nodes' production.
  explicit Auctions(const Site& site, const PriceChain* chain = nullptr);

  const Site& site() const { return site_; }
  int size() const { return entries_.size(); }
  const Entry& operator[](int index) const { return entries_[index]; }
  auto begin() const { return entries_.begin(); }
  auto end() const { return entries_.end(); }

  absl::Time GateOf(const Dispatch::Commitment& commitment) const {
    return entries_[commitment.auction].schedule.BlockOf(commitment.period).gate;
  }
  bool AnyDueAfter(int period) const;
  // The last period that is newly committed once the gates after `period` have closed, and the last
  // that is booked. 0 if none is.
  int LastCommittedAfter(int period) const;
  int LastBooked() const;
  // The path of the first committed_mw that books energy, or a reserve.
  std::optional<std::string> BookingPath(bool energy) const;

  // Whether what is committed for the block must be a schedule that the site could run, and whether
  // that schedule counts what `other` newly commits for `period`. It counts all that is booked.
  bool IsBacked(const Entry& auction, const AuctionSchedule::Block& block) const;
  static bool Backs(const Entry& other, int period, const AuctionSchedule::Block& block) {
    return other.schedule.committed().Contains(period) &&
           other.schedule.BlockOf(period).gate <= block.gate;
  }

  // The price at delivery, in a node or between nodes. For market.day_ahead that is the price whose
  // expectation is paid.
  double Price(const Entry& auction, const PriceChain& chain, int period, int node) const;
  double Price(const Entry& auction, const PriceChain& chain, const PeriodMarket& market) const;
  // Its expectation in each period of `delivery`, seen from `nodes` of an earlier `period`.
  std::vector<double> ExpectedPrices(const Entry& auction, const PriceChain& chain, int period,
                                     const NodeBlend& nodes, PeriodRange delivery) const;

  // Books what is due after `market`'s period, one quantity for each slot, in the state that
  // follows its trade and in the dispatch.
  void Commit(const Entry& auction, const PriceChain& chain, const PeriodMarket& market,
              std::span<const double> slots_mw, SiteState& state, Dispatch& dispatch) const;

 private:
  const Site& site_;
  std::vector<Entry> entries_;
};

// market.day_ahead as an auction.
Auction TermsOf(const DayAhead& market);

// Whether the site has market.auctions or market.spot_limit_mw.
inline bool TradesInAuctions(const Site& site) {
  return !site.market.auctions.empty() || site.market.spot_limit_mw;
}

// TypicalPrice of the spot market or of one of market.auctions, whichever is the largest.
double TypicalPrice(const Site& site, const PriceChain& chain);

// For a site that is otherwise valid. Errors carry the request's paths.
absl::Status ValidateAuctions(const Site& site);

}  // namespace storval
