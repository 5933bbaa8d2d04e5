#pragma once

#include <memory>
#include <vector>

#include "core/backtest/plan_requests.h"
#include "core/backtest/trading.h"
#include "core/storage_sddp/decisions.h"

namespace storval {

// A site's rules over a whole span, with prices of 0. Immutable.
struct UnpricedSite {
  explicit UnpricedSite(Site whole);

  Site site;
  PriceChain chain;
  SiteRules rules;
  Settlement settlement;
};

// The last period, from 1, of the auction's last block whose gate is at `time` or earlier.
int ClosedThrough(const Auctions::Entry& auction, absl::Time time);

struct ScheduleRequest {
  int period = 0;  // The first.
  const SiteState& state;
  absl::Time closed_by;  // What the state holds for later gates is planned anew.
  MarketPrices prices;   // From that period on.
  double later_price = 0;
  // Bids for slots that start up to this period, from 1, keep to their lots.
  int lots_through = 0;
};

// The best bids and flows of some periods at sure prices, by one LP. Where the commitments or the
// levels cannot be kept, it misses them by the least, on the spot market.
class Schedule {
 public:
  // `site` must outlive it.
  static absl::StatusOr<std::unique_ptr<Schedule>> Solve(const UnpricedSite& site,
                                                         const ScheduleRequest& request);

  // The slots up to the period `last[auction]`, from 1, as they stand.
  std::vector<Dispatch::Commitment> Bids(std::span<const int> last) const;
  // For those of the bids that are reserves. Before KeepToLots.
  absl::Status AddOpportunityCosts(std::vector<Dispatch::Commitment>& bids) const;
  // Moves the bids to the lots, so that they can still be delivered. False if it finds no way.
  absl::StatusOr<bool> KeepToLots(const RunContext& context);

  // Whether it misses a commitment or the spot limit.
  bool falls_short() const;
  // Carries out a period's flows.
  void Follow(int period, SiteState& state, Dispatch& dispatch) const;

 private:
  // How much may be missed.
  enum class Leniency { kNone, kEnergy, kReserves };
  struct Lots {
    int control = 0;
    double lot = 0;  // In the LP's units, as is the next.
    double least = 0;
    bool energy = false;
  };

  Schedule(const UnpricedSite& site, const ScheduleRequest& request)
      : site_(site), first_(request.period + 1), prices_(request.prices) {}

  const SiteRules& rules() const { return lenient_ ? lenient_->rules : site_.rules; }
  StageLp lp() const { return {&program_, states_, {}}; }
  Book BookOf(const ScheduleRequest& request, Leniency leniency);
  absl::StatusOr<bool> Try(const ScheduleRequest& request, Leniency leniency);
  absl::StatusOr<bool> Resolve();
  absl::StatusOr<bool> Dive(bool fix_energy, int& solves_left, const RunContext& context);

  const UnpricedSite& site_;
  std::unique_ptr<const UnpricedSite> lenient_;
  int first_;  // From 1.
  MarketPrices prices_;
  std::vector<double> states_;
  Program program_;
  Run run_;
  Expression missed_;       // Of the reserves.
  std::vector<Lots> lots_;  // By time.
  StageSolver solver_;
  CutBasis basis_;
  StageSolution solution_;
};

}  // namespace storval
