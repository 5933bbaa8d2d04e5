#include "core/two_settlement/problem.h"

#include <algorithm>
#include <array>
#include <functional>
#include <numeric>

namespace storval::two_settlement {
namespace {

// Between a gate and its block, the policy's value is kept for each pair of schedules.
constexpr int kMostSchedules = 8;

std::vector<int> Likeliest(const std::vector<double>& odds) {
  std::vector<int> nodes(odds.size());
  std::iota(nodes.begin(), nodes.end(), 0);
  std::ranges::stable_sort(nodes, std::greater(), [&](int node) { return odds[node]; });
  nodes.resize(std::min<int>(nodes.size(), kMostSchedules));
  return nodes;
}

}  // namespace

absl::StatusOr<std::shared_ptr<const Problem>> Problem::Make(
    std::shared_ptr<const Site> site, std::shared_ptr<const PriceChain> chain) {
  // The spot market can undo any commitment, so the feasible levels are those without the auction.
  STORVAL_ASSIGN_OR_RETURN(level_dp::Problem levels,
                           level_dp::Problem::Make(*site, *chain, site->storages[0]));
  return std::make_shared<const Problem>(std::move(site), std::move(chain), std::move(levels));
}

Problem::Problem(std::shared_ptr<const Site> site, std::shared_ptr<const PriceChain> chain,
                 level_dp::Problem levels)
    : site_(std::move(site)),
      chain_(std::move(chain)),
      levels_(std::move(levels)),
      auctions_(*site_),
      settlement_(auctions_, *chain_),
      period_segments_(periods() + 1) {
  const AuctionSchedule& schedule = auction().schedule;
  std::vector<double> odds = {1};
  for (int gate = 0; gate < periods(); ++gate) {
    if (gate > 0) odds = Propagate(*chain_->transitions[gate - 1], odds);
    const PeriodRange delivery = schedule.DueAfter(gate);
    if (gate > 0 && delivery.size() == 0) continue;
    const int begin = segments_.size();
    for (const PeriodRange slot : schedule.SlotsIn(delivery)) AddSlot(slot);
    if (gate > 0) rounds_.back().next_gate = gate;
    rounds_.push_back({.gate = gate,
                       .next_gate = periods(),
                       .delivery = delivery,
                       .open = {SegmentsOf(gate + 1).begin, begin},
                       .due = {begin, static_cast<int>(segments_.size())},
                       .odds = odds,
                       .likeliest = Likeliest(odds)});
  }
}

int Problem::RoundAfter(int period) const {
  return std::ranges::upper_bound(rounds_, period, {}, &Round::gate) - rounds_.begin() - 1;
}

void Problem::AddSlot(PeriodRange slot) {
  LevelRange range = {-auction().most_mw * hours(), auction().most_mw * hours()};
  std::vector<double> kinks = {0, range.low, range.high};
  for (int period = slot.first; period <= slot.last; ++period) {
    const LevelRange draws = Draws(period);
    if (auction().terms.backed) range = range.Meet(draws);
    for (const double mwh : {draws.low, 0.0, draws.high}) kinks.push_back(mwh - BookedMwh(period));
  }
  for (double& kink : kinks) kink = range.Clamp(kink);
  std::ranges::sort(kinks);
  const int begin = segments_.size();
  for (int i = 1; i < kinks.size(); ++i) {
    const double width = kinks[i] - kinks[i - 1];
    if (width == 0) continue;
    segments_.push_back(kinks[i] > 0 ? Segment{kinks[i - 1], 0, width}
                                     : Segment{kinks[i], -width, 0});
  }
  std::fill_n(period_segments_.begin() + slot.first, slot.size(),
              SegmentRange{begin, static_cast<int>(segments_.size())});
}

LevelRange Problem::Draws(int period, double production_mwh) const {
  const StoragePeriod now = levels_.dynamics().At(period);
  const GridTerms terms = GridTerms::At(site_->market, period);
  return {std::max(-now.most_discharge_mwh, production_mwh - terms.export_limit_mw * hours()),
          std::min(now.most_charge_mwh, production_mwh + terms.import_limit_mw * hours())};
}

double Problem::PriceAtDelivery(int period, int node) const {
  return auction().priced_at_gate ? 0 : auctions_.Price(auction(), *chain_, period, node);
}

double Problem::PaymentAtDelivery(int period, int node, double committed_mwh) const {
  if (auction().priced_at_gate) return settlement_.BookedPayment(period);
  return DeliveryPayment(auction().terms, committed_mwh, PriceAtDelivery(period, node),
                         chain_->At(period).prices[node]);
}

std::vector<double> Problem::GatePrices(const Round& round, int node) const {
  if (!auction().priced_at_gate || round.delivery.size() == 0) {
    return std::vector<double>(round.delivery.size());
  }
  std::vector<double> prices =
      auctions_.ExpectedPrices(auction(), *chain_, round.gate, {{.node = node}}, round.delivery);
  for (int i = 0; i < prices.size(); ++i) prices[i] *= levels_.Discount(round.delivery.first + i);
  return prices;
}

double Problem::FinalValuePerMwh(int node) const {
  return levels_.Discount(periods()) *
         levels_.storage().FinalValuePerMwh(chain_->At(periods()).prices[node]);
}

Grids MakeGrids(const Problem& problem, int resolution) {
  const level_dp::Problem& levels = problem.levels();
  level_dp::GridBuilder builder(levels, resolution);
  Grids grids(problem.periods() + 1);
  std::array<level_dp::KinkShift, 3> shifts;
  for (int period = problem.periods(); period >= 0; --period) {
    const bool changed = builder.Advance(shifts, levels.Domains(period));
    grids[period] =
        changed ? std::make_shared<const level_dp::Grid>(builder.grid()) : grids[period + 1];
    if (period == 0) break;
    const StoragePeriod now = levels.dynamics().At(period);
    const LevelRange draws = problem.Draws(period);
    shifts = {{{now.Change(0.0, -draws.low, 0.0)}, {0}, {now.Change(draws.high, 0.0, 0.0)}}};
  }
  return grids;
}

}  // namespace storval::two_settlement
