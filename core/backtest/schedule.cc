#include "core/backtest/schedule.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/largest_size.h"

namespace storval {
namespace {

// Sets the LP's unit of money, which must not depend on prices that are yet to come.
constexpr double kUsualPrice = 50;
// What a missed MWh costs, in multiples of the highest price. A reserve goes after energy.
constexpr double kMissedEnergyPenalty = 100;
constexpr double kMissedReservePenalty = 1000;
// In the LP's energy units, of which a storage moves one or two in a period.
constexpr double kLotRounding = 1e-7;
constexpr double kMostLevelRounding = 1e-5;
constexpr int kDiveSolvesPerBid = 40;

PriceChain UsualPrices(int periods) {
  return {.periods = std::vector<PriceChain::Period>(periods, {.prices = {kUsualPrice}}),
          .transitions = MarkovChain(periods, std::make_shared<const Transitions>())};
}

Site WithoutPrices(Site site) {
  site.agent.utility = Utility();
  for (Auction& auction : site.market.auctions) auction.prices.assign(site.horizon.periods, 0);
  return site;
}

double HighestPrice(const MarketPrices& prices) {
  double highest = std::max(LargestSize(prices.spot), kUsualPrice);
  for (const std::vector<double>& each : prices.auctions)
    highest = std::max(highest, LargestSize(each));
  return highest;
}

// The site that may pass its spot limit at a penalty, and whose bounds on the levels give way.
Site LenientSite(Site site, const ScheduleRequest& request, double effort) {
  MarketTerms& market = site.market;
  if (std::exchange(market.spot_limit_mw, std::nullopt)) {
    market.buy_fee_per_mwh_by_period.clear();
    market.sell_fee_per_mwh_by_period.clear();
    market.buy_fee_per_mwh = market.sell_fee_per_mwh =
        kMissedEnergyPenalty * HighestPrice(request.prices);
  }
  for (int i = 0; i < site.storage_count(); ++i) {
    GiveWay(site, request.period, request.state.levels_mwh[i], effort, site.StorageAt(i));
  }
  return site;
}

}  // namespace

UnpricedSite::UnpricedSite(Site whole)
    : site(WithoutPrices(std::move(whole))),
      chain(UsualPrices(site.horizon.periods)),
      rules(site, chain, /*with_priced_storages=*/true),
      settlement(rules.auctions(), chain) {}

int ClosedThrough(const Auctions::Entry& auction, absl::Time time) {
  const auto blocks = auction.schedule.blocks();
  const auto open = std::ranges::upper_bound(blocks, time, {}, &AuctionSchedule::Block::gate);
  return open == blocks.begin() ? 0 : std::prev(open)->periods.last;
}

absl::StatusOr<std::unique_ptr<Schedule>> Schedule::Solve(const UnpricedSite& site,
                                                          const ScheduleRequest& request) {
  std::unique_ptr<Schedule> schedule(new Schedule(site, request));
  STORVAL_ASSIGN_OR_RETURN(bool solved, schedule->Try(request, Leniency::kNone));
  for (const double effort : kEffortsToKeepLevels) {
    if (solved) break;
    schedule->lenient_ =
        std::make_unique<const UnpricedSite>(LenientSite(site.site, request, effort));
    for (const Leniency leniency : {Leniency::kEnergy, Leniency::kReserves}) {
      if (solved) break;
      STORVAL_ASSIGN_OR_RETURN(solved, schedule->Try(request, leniency));
    }
  }
  if (solved) return schedule;
  return InPlanFrom(site.site.horizon.StartOf(request.period + 1), site.site.horizon.time_zone,
                    absl::InvalidArgumentError(
                        "no schedule keeps the site's connection and backs its energy bids"));
}

Book Schedule::BookOf(const ScheduleRequest& request, Leniency leniency) {
  const int last = request.period + request.prices.spot.size();
  Book book(rules().auctions(), first_);
  for (const Auctions::Entry& auction : rules().auctions()) {
    const std::vector<double>& held = auction.In(request.state);
    const int closed =
        std::max<int>(ClosedThrough(auction, request.closed_by), auction.terms.committed_mw.size());
    for (int period = first_; period <= std::min(closed, last); ++period) {
      const double mw = period - first_ < held.size() ? held[period - first_] : 0;
      const double energy = rules().scope().Energy(mw);
      const double whole = rules().scope().Energy(mw + auction.terms.BookedMw(period));
      Quantity quantity = {energy, std::abs(energy)};
      if (leniency == Leniency::kReserves && !auction.terms.energy() && whole > 0) {
        const Expression shortfall = program_.AddControl({0, whole});
        quantity.net -= shortfall;
        missed_ += shortfall;
      }
      book.Add(auction.index, {period, period}, quantity);
    }
  }
  return book;
}

absl::StatusOr<bool> Schedule::Try(const ScheduleRequest& request, Leniency leniency) {
  const Site& site = rules().site();
  const Treasury& treasury = rules().treasury();
  const PeriodRange periods = {first_, request.period + static_cast<int>(prices_.spot.size())};
  const bool ends_early = periods.last < site.horizon.periods;
  RunRequest run{.auction_prices = prices_.auctions,
                 .outputs = lenient_ || site.market.peak_charge_per_mw > 0,
                 .prefers_rest = true};
  for (int period = first_; period <= periods.last; ++period) {
    run.markets.push_back(rules().MarketAt(period, 0));
    run.markets.back().price = prices_.spot[period - first_];
  }
  states_ = rules().StatesAt(first_, request.state);
  program_ = Program(states_.size());
  missed_ = 0;
  Book book = BookOf(request, leniency);
  std::vector<Expression> start = LayoutStates(rules(), program_);
  Expression cost;
  if (site_.site.market.spot_limit_mw != 0) {
    // A SpotPolicy may have passed a limit by its rounding.
    const Expression more = program_.AddControl({0, kMostLevelRounding});
    const Expression less = program_.AddControl({0, kMostLevelRounding});
    start[rules().layout().IndexOf(StateKind::kLevel)] += more - less;
    cost = treasury.UnitPrice(10 * HighestPrice(prices_)) * (more + less);
  }
  run_ = AddRun(rules(), run, std::move(start), std::move(book), program_);
  cost += run_.cost + treasury.UnitPrice(kMissedReservePenalty * HighestPrice(prices_)) * missed_;
  for (int i = 0; ends_early && i < site.storage_count(); ++i) {
    cost -= treasury.Growth(periods.last, site.horizon.periods) *
            treasury.UnitPrice(StockValuePerMwh(site.StorageAt(i), request.later_price)) *
            run_.next_states[rules().layout().IndexOf(StateKind::kLevel, i)];
  }
  if (ends_early && site.market.peak_charge_per_mw > 0) {
    const Expression peak_income =
        program_.Restate(program_.outputs()[rules().auctions().size() + kPeakIncome]);
    cost += (1 - ShareOfPeakCharge(site.horizon, periods)) *
            treasury.Growth(0, site.horizon.periods) / treasury.money_unit() * peak_income;
  }
  program_.SetCost(cost);

  lots_.clear();
  std::ranges::stable_sort(run_.bids, {}, [](const Bid& bid) { return bid.slot.first; });
  for (const Bid& bid : run_.bids) {
    const Auctions::Entry& auction = rules().auctions()[bid.auction];
    const Auction& terms = auction.terms;
    if (bid.slot.first > request.lots_through || !terms.has_lots()) continue;
    const SiteScope& scope = rules().scope();
    lots_.push_back({terms.energy() ? program_.control_count() : bid.control,
                     scope.Energy(terms.lot_mw), scope.Energy(terms.LeastBidMw()), terms.energy()});
    if (terms.energy()) {
      program_.Name(bid.quantity, {-scope.Energy(auction.most_mw), scope.Energy(auction.most_mw)});
    }
  }
  basis_ = {};
  return Resolve();
}

absl::StatusOr<bool> Schedule::Resolve() {
  STORVAL_RETURN_IF_ERROR(solver_.Solve(lp(), basis_, solution_));
  return solution_.kind == StageSolution::Kind::kOptimal;
}

// Depth-first branch and bound, up to its first solution: the earliest bid that is between two
// sizes is held to the better side of them, and all else is planned again.
absl::StatusOr<bool> Schedule::Dive(bool fix_energy, int& solves_left, const RunContext& context) {
  for (const Lots& lots : lots_) {
    const double value = solution_.controls[lots.control];
    const double size = std::abs(value);
    double smaller = size < lots.least ? 0 : size;
    double larger = std::max(size, lots.least);
    if (size > lots.least && lots.lot > 0) {
      smaller = std::floor(size / lots.lot) * lots.lot;
      larger = smaller + lots.lot;
    }
    if (std::min(size - smaller, larger - size) <= kLotRounding) continue;
    const Interval bounds = program_.bounds()[lots.control];
    struct Branch {
      Interval bounds;
      CutBasis basis;
      StageSolution solution;
    };
    const double below = value > 0 ? smaller : -larger;
    const double above = value > 0 ? larger : -smaller;
    std::vector<Branch> branches;
    const CutBasis before = basis_;
    for (Interval side : {Interval{bounds.lower, below}, Interval{above, bounds.upper}}) {
      if (side.lower > side.upper + kLotRounding || --solves_left < 0) continue;
      STORVAL_RETURN_IF_ERROR(context.CheckInterruption());
      if (fix_energy && lots.energy) {
        side.lower = side.upper = side.upper == below ? below : above;
      }
      side.lower = std::min(side.lower, side.upper);
      program_.SetBounds(lots.control, side);
      basis_ = before;
      STORVAL_ASSIGN_OR_RETURN(const bool feasible, Resolve());
      if (feasible) branches.push_back({side, basis_, solution_});
    }
    std::ranges::sort(branches, {}, [](const Branch& branch) { return branch.solution.value; });
    for (Branch& branch : branches) {
      program_.SetBounds(lots.control, branch.bounds);
      basis_ = std::move(branch.basis);
      solution_ = std::move(branch.solution);
      STORVAL_ASSIGN_OR_RETURN(const bool found, Dive(fix_energy, solves_left, context));
      if (found) return true;
    }
    program_.SetBounds(lots.control, bounds);
    return false;
  }
  return true;
}

absl::StatusOr<bool> Schedule::KeepToLots(const RunContext& context) {
  const CutBasis basis = basis_;
  const StageSolution solution = solution_;
  // Fixed energy bids end the search soonest, but may leave the last of them no room.
  for (const bool fix_energy : {true, false}) {
    basis_ = basis;
    solution_ = solution;
    int solves_left = kDiveSolvesPerBid * lots_.size();
    STORVAL_ASSIGN_OR_RETURN(const bool found, Dive(fix_energy, solves_left, context));
    if (found) return true;
  }
  return false;
}

std::vector<Dispatch::Commitment> Schedule::Bids(std::span<const int> last) const {
  const Solved solved = {program_, states_, solution_};
  std::vector<Dispatch::Commitment> bids;
  for (const Bid& bid : run_.bids) {
    if (bid.slot.first > last[bid.auction]) continue;
    const double energy = solved(bid.quantity);
    const auto first = prices_.auctions[bid.auction].begin() + (bid.slot.first - first_);
    bids.push_back(
        {.period = bid.slot.first,
         .quantity_mw = std::abs(energy) < 1e-10 ? 0 : energy / rules().scope().Energy(1),
         .price = std::accumulate(first, first + bid.slot.size(), 0.0) / bid.slot.size(),
         .auction = bid.auction,
         .periods = bid.slot.size()});
  }
  return bids;
}

absl::Status Schedule::AddOpportunityCosts(std::vector<Dispatch::Commitment>& bids) const {
  Dispatch dispatch{.commitments = std::move(bids)};
  absl::Status status = storval::AddOpportunityCosts(
      rules(), first_ - 1, run_.bids, lp(), basis_, solution_,
      rules().treasury().Growth(first_ - 1, site_.site.horizon.periods), dispatch);
  bids = std::move(dispatch.commitments);
  return status;
}

bool Schedule::falls_short() const {
  if (!lenient_) return false;
  constexpr double kRounding = 1e-5;  // In energy units.
  const Solved solved = {program_, states_, solution_};
  const double spot_income =
      solved(program_.Restate(program_.outputs()[rules().auctions().size() + kSpotIncome]));
  const double penalty =
      rules().site().market.buy_fee_per_mwh * rules().treasury().energy_unit_mwh();
  return solved(missed_) > kRounding ||
         (site_.site.market.spot_limit_mw == 0 && -spot_income > kRounding * penalty);
}

void Schedule::Follow(int period, SiteState& state, Dispatch& dispatch) const {
  StandStill(state, dispatch);
  ReadFlows(rules(), run_.controls[period + 1 - first_], {program_, states_, solution_}, dispatch);
  CarryOutFlows(rules(), site_.settlement, rules().MarketAt(period + 1, 0), state, dispatch);
}

}  // namespace storval
