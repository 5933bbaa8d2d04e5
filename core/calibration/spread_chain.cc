#include "core/calibration/spread_chain.h"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "core/calibration/spread_model.h"

namespace storval {
namespace {

constexpr double kSpreadNodes = 20;
// The bins' edges are evenly spaced in log odds. They reach further up, where the spikes are.
constexpr double kLowestLogOdds = -4.5;
constexpr double kHighestLogOdds = 6.5;
// Keeps the nodes apart after rounding, when all spreads are the same.
constexpr double kLeastNodeGap = 1e-7;
// What an hour borrows from the next, and that from the one after it.
constexpr double kNeighbourHourShare = 0.5;
// How many observations the estimate for all hours counts as, in that for one hour.
constexpr double kPooledRowCount = 50;
constexpr double kPooledTiltCount = 5;
constexpr double kPooledNodeCount = 20;

std::vector<double> SpreadBinEdges(std::span<const double> spreads) {
  // A prime stride visits every time of day.
  const int stride = spreads.size() > 200'000 ? 13 : spreads.size() > 50'000 ? 7 : 1;
  std::vector<double> sorted;
  for (int i = 0; i < spreads.size(); i += stride) {
    if (!std::isnan(spreads[i])) sorted.push_back(spreads[i]);
  }
  if (sorted.empty()) sorted.push_back(0);
  std::ranges::sort(sorted);
  std::vector<double> edges;
  for (int i = 0; i < kSpreadNodes - 1; ++i) {
    const double log_odds = std::lerp(kLowestLogOdds, kHighestLogOdds, i / (kSpreadNodes - 2.0));
    const double edge = sorted[static_cast<int>(sorted.size() / (1 + std::exp(-log_odds)))];
    edges.push_back(edges.empty() ? edge : std::max(edge, edges.back() + kLeastNodeGap));
  }
  return edges;
}

// Weighted counts, by the bin that a step ends in.
struct SpreadCounts {
  Eigen::ArrayXXd moves = Eigen::ArrayXXd::Zero(int(kSpreadNodes), int(kSpreadNodes));
  Eigen::ArrayXd visits = Eigen::ArrayXd::Zero(int(kSpreadNodes));
  Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(int(kSpreadNodes));

  void Add(const SpreadCounts& other, double share) {
    moves += share * other.moves;
    visits += share * other.visits;
    sums += share * other.sums;
  }
};

Eigen::ArrayXXd WithUnitRows(const Eigen::ArrayXXd& counts) {
  return counts.colwise() / counts.rowwise().sum();
}

}  // namespace

std::vector<RealTime::Regime> FitSpreadChain(const SpreadSample& sample) {
  const std::vector<double> edges = SpreadBinEdges(sample.spreads);
  std::vector<SpreadCounts> by_hour(kSpreadRegimes);
  int before = -1;
  for (int i = 0; i < sample.spreads.size(); ++i) {
    const double spread = sample.spreads[i];
    if (std::isnan(spread)) {
      before = -1;
      continue;
    }
    const int bin = std::ranges::count_if(edges, [&](double edge) { return edge < spread; });
    SpreadCounts& counts = by_hour[sample.hours[i]];
    counts.visits[bin] += sample.weights[i];
    counts.sums[bin] += sample.weights[i] * spread;
    if (before >= 0) counts.moves(before, bin) += sample.weights[i];
    before = bin;
  }

  // A trace in each bin gives the empty ones a value, and a way out.
  constexpr double kTrace = 1e-9;
  SpreadCounts all;
  for (int bin = 0; bin < kSpreadNodes; ++bin) {
    all.visits[bin] = kTrace;
    all.sums[bin] = kTrace * edges[std::min<int>(bin, kSpreadNodes - 2)];
  }
  for (const SpreadCounts& counts : by_hour) all.Add(counts, 1);
  const Eigen::ArrayXd pooled_nodes = all.sums / all.visits;
  const Eigen::ArrayXXd pooled =
      WithUnitRows(all.moves.rowwise() + 0.1 * all.visits.transpose() / all.visits.sum());

  std::vector<RealTime::Regime> regimes(kSpreadRegimes);
  for (int hour = 0; hour < kSpreadRegimes; ++hour) {
    SpreadCounts near;
    for (int shift = -3; shift <= 3; ++shift) {
      near.Add(by_hour[(hour + shift + kSpreadRegimes) % kSpreadRegimes],
               std::pow(kNeighbourHourShare, std::abs(shift)));
    }
    // An hour has too few moves to fill a matrix, but enough to tell which bins it favours.
    const Eigen::ArrayXd seen = near.moves.colwise().sum();
    const Eigen::ArrayXd expected = (pooled.colwise() * near.moves.rowwise().sum()).colwise().sum();
    const Eigen::ArrayXd tilt = (seen + kPooledTiltCount) / (expected + kPooledTiltCount);
    const Eigen::ArrayXXd odds = WithUnitRows(
        near.moves + kPooledRowCount * WithUnitRows(pooled.rowwise() * tilt.transpose()));
    const Eigen::ArrayXd nodes =
        (near.sums + kPooledNodeCount * pooled_nodes) / (near.visits + kPooledNodeCount);
    RealTime::Regime& regime = regimes[hour];
    for (int bin = 0; bin < kSpreadNodes; ++bin) {
      regime.spreads.push_back(
          bin == 0 ? nodes[0] : std::max(nodes[bin], regime.spreads.back() + kLeastNodeGap));
      regime.transitions.emplace_back(odds.row(bin).begin(), odds.row(bin).end());
    }
  }
  return regimes;
}

}  // namespace storval
