#pragma once

#include <span>
#include <vector>

#include "core/control/markov_chain.h"

namespace storval::two_settlement {

// A number for each node and level of a period. A node's row is padded to whole vectors.
class Table {
 public:
  static constexpr int kLanes = 4;

  // Sets all to 0.
  void Reset(int nodes, int levels) {
    nodes_ = nodes;
    levels_ = levels;
    stride_ = (levels + kLanes - 1) / kLanes * kLanes;
    numbers_.assign(nodes * stride_, 0);
  }
  int nodes() const { return nodes_; }
  int levels() const { return levels_; }
  double* operator[](int node) { return &numbers_[node * stride_]; }
  const double* operator[](int node) const { return &numbers_[node * stride_]; }

 private:
  int nodes_ = 0;
  int levels_ = 0;
  size_t stride_ = 0;
  std::vector<double> numbers_;
};

// Sets each parent's certainty equivalent of the nodes' `values`. Under risk aversion it sets the
// risk-adjusted probabilities too, if asked: their row for a parent and a node is
// parent * nodes + node.
void CertaintyEquivalents(const Transitions& transitions, double aversion, const Table& values,
                          Table& parents, Table* adjusted = nullptr);

// Sets each parent's mean of the nodes' `values`, under the `adjusted` probabilities if there are
// any.
void Expectations(const Transitions& transitions, const Table* adjusted, const Table& values,
                  Table& parents);

}  // namespace storval::two_settlement
