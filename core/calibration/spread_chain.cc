#include "core/calibration/spread_chain.h"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "core/calibration/spread_model.h"

namespace storval {
namespace {

constexpr int kSpreadNodes = 20;
// The bins' edges are evenly spaced in log odds. They reach further up, where the spikes are.
constexpr double kLowestLogOdds = -4.5;
constexpr double kHighestLogOdds = 6.5;
// Keeps the nodes apart after rounding, when all spreads are the same.
constexpr double kLeastNodeGap = 1e-7;
// The moves are fitted to where the spread is this much later, and at least two steps.
constexpr double kMemoryHours = 0.75;
constexpr int kMemoryRounds = 15;
// How many observations a row of single steps counts as in that fit. It steadies the rare bins.
constexpr double kSingleStepCount = 50;
// What an hour borrows from the next, and that from the one after it.
constexpr double kNeighbourHourShare = 0.35;
// How many observations the estimate for all hours counts as, in that for one hour.
constexpr double kPooledRowCount = 15;
constexpr double kPooledTiltCount = 20;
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
  Eigen::ArrayXXd moves = Eigen::ArrayXXd::Zero(kSpreadNodes, kSpreadNodes);
  Eigen::ArrayXd visits = Eigen::ArrayXd::Zero(kSpreadNodes);
  Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(kSpreadNodes);

  void Add(const SpreadCounts& other, double share) {
    moves += share * other.moves;
    visits += share * other.visits;
    sums += share * other.sums;
  }
};

Eigen::ArrayXXd WithUnitRows(const Eigen::ArrayXXd& counts) {
  return counts.colwise() / counts.rowwise().sum();
}

// Counts of single steps give a chain that forgets too soon, as much of one step's move is noise
// that the next undoes. A battery would seem to earn far more on it than it can. So this seeks the
// matrix whose power `lag` explains `pairs`, by expectation maximisation over the steps between.
Eigen::ArrayXXd MatchLongerMoves(Eigen::ArrayXXd odds, const Eigen::ArrayXXd& pairs, int lag,
                                 const Eigen::ArrayXXd& prior) {
  std::vector<Eigen::MatrixXd> powers(lag + 1, Eigen::MatrixXd::Identity(odds.rows(), odds.cols()));
  for (int round = 0; round < kMemoryRounds; ++round) {
    for (int i = 0; i < lag; ++i) powers[i + 1] = powers[i] * odds.matrix();
    const Eigen::MatrixXd surprise = pairs / powers[lag].array();
    Eigen::MatrixXd gradient = Eigen::MatrixXd::Zero(odds.rows(), odds.cols());
    for (int i = 0; i < lag; ++i) {
      gradient += powers[i].transpose() * surprise * powers[lag - 1 - i].transpose();
    }
    odds = WithUnitRows(odds * gradient.array() / lag + prior);
  }
  return odds;
}

}  // namespace

std::vector<RealTime::Regime> FitSpreadChain(const SpreadSample& sample) {
  const std::vector<double> edges = SpreadBinEdges(sample.spreads);
  const int lag = std::max(2, StepsWithin(kMemoryHours, sample.step));
  std::vector<SpreadCounts> by_hour(kSpreadRegimes);
  Eigen::ArrayXXd pairs = Eigen::ArrayXXd::Zero(kSpreadNodes, kSpreadNodes);
  std::vector<int> bins(sample.spreads.size(), -1);
  for (int i = 0; i < bins.size(); ++i) {
    const double spread = sample.spreads[i];
    if (std::isnan(spread)) continue;
    const int bin = std::ranges::count_if(edges, [&](double edge) { return edge < spread; });
    const double weight = sample.weights[i];
    bins[i] = bin;
    SpreadCounts& counts = by_hour[sample.hours[i]];
    counts.visits[bin] += weight;
    counts.sums[bin] += weight * spread;
    if (i >= 1 && bins[i - 1] >= 0) counts.moves(bins[i - 1], bin) += weight;
    if (i >= lag && bins[i - lag] >= 0) pairs(bins[i - lag], bin) += weight;
  }

  // A trace in each bin gives the empty ones a value, and a way out.
  constexpr double kTrace = 1e-9;
  SpreadCounts all;
  for (int bin = 0; bin < kSpreadNodes; ++bin) {
    all.visits[bin] = kTrace;
    all.sums[bin] = kTrace * edges[std::min(bin, kSpreadNodes - 2)];
  }
  for (const SpreadCounts& counts : by_hour) all.Add(counts, 1);
  const Eigen::ArrayXd pooled_nodes = all.sums / all.visits;
  const Eigen::ArrayXXd prior =
      (0.1 * all.visits / all.visits.sum()).transpose().replicate(kSpreadNodes, 1);
  const Eigen::ArrayXXd counted = WithUnitRows(all.moves + prior);
  const Eigen::ArrayXXd pooled = MatchLongerMoves(counted, pairs, lag, kSingleStepCount * counted);
  for (SpreadCounts& counts : by_hour) counts.moves *= pooled / counted;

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
