#include "core/two_settlement/certainty_equivalents.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace storval::two_settlement {
namespace {

// Below this exponent, expm1 and log1p keep the digits that exp and log would lose.
constexpr double kSlightExponent = 1e-3;
constexpr double kLeastMean = 1e-200;

// exp(-aversion (value - worst)) of the nodes at one level, less 1 where all are near 1.
struct Disutilities {
  std::vector<double> of_node;
  double worst = 0;
  bool slight = false;

  // Leaves out the nodes that `row`, if there is one, cannot reach.
  void Measure(const Table& values, int level, double aversion, std::span<const double> row) {
    const auto counts = [&](int node) { return row.empty() || row[node] > 0; };
    worst = std::numeric_limits<double>::infinity();
    double best = -worst;
    for (int node = 0; node < of_node.size(); ++node) {
      if (!counts(node)) continue;
      worst = std::min(worst, values[node][level]);
      best = std::max(best, values[node][level]);
    }
    slight = aversion * (best - worst) < kSlightExponent;
    for (int node = 0; node < of_node.size(); ++node) {
      const double exponent = counts(node) ? aversion * (worst - values[node][level]) : 0;
      of_node[node] = slight ? std::expm1(exponent) : std::exp(exponent);
    }
  }
  double Mean(std::span<const double> row) const {
    return std::inner_product(row.begin(), row.end(), of_node.begin(), 0.0);
  }
};

}  // namespace

void CertaintyEquivalents(const Transitions& transitions, double aversion, const Table& values,
                          Table& parents, Table* adjusted) {
  const int levels = values.levels();
  const int nodes = transitions.nodes;
  parents.Reset(transitions.parents, levels);
  if (aversion == 0) {
    for (int parent = 0; parent < transitions.parents; ++parent) {
      double* mean = parents[parent];
      for (int node = 0; node < nodes; ++node) {
        const double probability = transitions.Row(parent)[node];
        if (probability == 0) continue;
        const double* value = values[node];
        for (int level = 0; level < levels; ++level) mean[level] += probability * value[level];
      }
    }
    return;
  }
  if (adjusted != nullptr) adjusted->Reset(transitions.parents * nodes, levels);
  Disutilities of_all = {std::vector<double>(nodes)};
  Disutilities of_row = of_all;
  for (int level = 0; level < levels; ++level) {
    of_all.Measure(values, level, aversion, {});
    for (int parent = 0; parent < transitions.parents; ++parent) {
      const std::span<const double> row = transitions.Row(parent);
      const Disutilities* used = &of_all;
      double mean = of_all.Mean(row);
      if (!of_all.slight && mean < kLeastMean) {  // The worst node is out of this parent's reach.
        of_row.Measure(values, level, aversion, row);
        used = &of_row;
        mean = of_row.Mean(row);
      }
      parents[parent][level] =
          used->worst - (used->slight ? std::log1p(mean) : std::log(mean)) / aversion;
      if (adjusted == nullptr) continue;
      const double one = used->slight ? 1 : 0;
      const double per_mean = 1 / (one + mean);
      for (int node = 0; node < nodes; ++node) {
        (*adjusted)[parent * nodes + node][level] =
            row[node] * (one + used->of_node[node]) * per_mean;
      }
    }
  }
}

}  // namespace storval::two_settlement
