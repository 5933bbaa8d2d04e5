#include "core/storage_sddp/commitment_segments.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/storage/grid_terms.h"

namespace storval {
namespace {

constexpr double kFlowRounding = 1e-10;

// Plain cuts learn two commitments quickly, and a small state keeps the gap proven.
bool WorthSplitting(const SiteScope& scope, const Auctions::Entry& auction) {
  const Site& site = scope.site;
  // Only then are the cuts sharpened.
  if (scope.auctions.size() > 1 || site.market.spot_limit_mw || !auction.terms.energy() ||
      auction.terms.product_length > site.horizon.period || !HasSpread(site)) {
    return false;
  }
  for (int period = 1; period <= site.horizon.periods; ++period) {
    if (auction.schedule.OpenAt(period).size() > 2) return true;
  }
  return false;
}

// 1 for a segment of purchases, and -1 for one of sales.
double SideOf(double start, double end) { return start + end < 0 ? -1 : 1; }

double SlopeAt(const MeritOrder& order, double flow) {
  double end = order.least_flow;
  if (flow < std::max(end, order.connection.lower)) return order.market.lower;
  for (const auto& [width, slope] : order.stretches) {
    end += width;
    if (flow < std::min(end, order.connection.upper)) {
      return std::clamp(slope, order.market.lower, order.market.upper);
    }
  }
  return order.market.upper;
}

}  // namespace

CommitmentSegments::CommitmentSegments(const SiteScope& scope, const Auctions::Entry& auction) {
  const Site& site = scope.site;
  const PriceChain& chain = scope.chain;
  const double unit_mw = scope.treasury.energy_unit_mwh() / scope.hours;
  const Interval limits = {auction.least_mw() / unit_mw, auction.most_mw / unit_mw};
  const std::vector<double> fee_kink(auction.terms.fee_per_mwh > 0, 0.0);
  const bool split = WorthSplitting(scope, auction);
  std::vector<double> probabilities = {1};
  for (int period = 1; period <= site.horizon.periods; ++period) {
    if (!split) {
      AddPeriod(limits, 0, fee_kink);
      continue;
    }
    probabilities = Propagate(*chain.transitions[period - 1], probabilities);
    double idle_mw = 0;
    for (int node = 0; node < probabilities.size(); ++node) {
      idle_mw -= probabilities[node] * site.NetProductionMw(chain, period, node);
    }
    Interval power_mw = {0, 0};
    for (int i = scope.first_storage; i < site.storage_count(); ++i) {
      const Storage& storage = site.StorageAt(i);
      power_mw.lower -= storage.discharge_mw * storage.Availability(period);
      power_mw.upper += storage.charge_mw * storage.Availability(period);
    }
    const GridTerms terms = GridTerms::At(site.market, period);
    const double booked_mw = auction.terms.BookedMw(period);
    const auto kink = [&](double flow_mw) {
      flow_mw = std::clamp(flow_mw, -terms.export_limit_mw, terms.import_limit_mw);
      return std::clamp((flow_mw - booked_mw) / unit_mw, limits.lower, limits.upper);
    };
    std::vector<double> kinks = fee_kink;
    for (const double mw : {power_mw.lower, 0.0, power_mw.upper})
      kinks.push_back(kink(idle_mw + mw));
    std::ranges::sort(kinks);
    AddPeriod(limits, kink(idle_mw), std::move(kinks));
  }
}

void CommitmentSegments::AddPeriod(Interval limits, double anchor, std::vector<double> kinks) {
  kinks.push_back(limits.upper);
  double start = limits.lower;
  for (const double end : kinks) {
    if (end == start) continue;
    segments_.push_back({std::min(end, anchor) > start ? start - std::min(end, anchor) : 0,
                         end > std::max(start, anchor) ? end - std::max(start, anchor) : 0});
    start = end;
  }
  anchors_.push_back(anchor);
  starts_.push_back(segments_.size());
}

double CommitmentSegments::Lowest(int period) const {
  double start = anchors_[period - 1];
  for (const Interval& segment : Segments(period)) start += segment.lower;
  return start;
}

Quantity CommitmentSegments::Join(int period, const Program& program, int first) const {
  Quantity quantity = {anchors_[period - 1], std::abs(anchors_[period - 1])};
  double start = Lowest(period);
  for (const auto& [lower, upper] : Segments(period)) {
    const Expression segment = program.State(first++);
    quantity.net += segment;
    quantity.size += SideOf(start, start + upper - lower) * segment;
    start += upper - lower;
  }
  return quantity;
}

void CommitmentSegments::AppendSplit(int period, double quantity,
                                     std::vector<double>& states) const {
  double start = Lowest(period);
  for (const auto& [lower, upper] : Segments(period)) {
    states.push_back(std::clamp(quantity - start + lower, lower, upper));
    start += upper - lower;
  }
}

void CommitmentSegments::Sharpen(int period, MeritOrder order, double price, double fee,
                                 std::span<const double> states, std::span<double> slopes) const {
  const std::span<const Interval> segments = Segments(period);
  if (segments.size() < 2) return;
  std::ranges::sort(order.stretches, {}, &MeritOrder::Stretch::slope);
  const double quantity =
      std::accumulate(states.begin(), states.begin() + segments.size(), anchors_[period - 1]);
  double start = Lowest(period);
  for (int i = 0; i < segments.size(); ++i) {
    const double end = start + segments[i].upper - segments[i].lower;
    const double paid = price + SideOf(start, end) * fee;
    // The cost is convex, so a segment's slope at the end nearer to the quantity errs low.
    if (start >= quantity - kFlowRounding) {
      slopes[i] = std::max(slopes[i], paid + SlopeAt(order, start + kFlowRounding));
    } else if (end <= quantity + kFlowRounding) {
      slopes[i] = std::min(slopes[i], paid + SlopeAt(order, end - kFlowRounding));
    }
    start = end;
  }
}

}  // namespace storval
