#pragma once

#include <span>
#include <vector>

#include "core/control/markov_chain.h"

namespace storval::two_settlement {

// A number for each node and level of a period.
class Table {
 public:
  void Reset(int nodes, int levels) {
    levels_ = levels;
    numbers_.assign(static_cast<size_t>(nodes) * levels, 0);
  }
  int levels() const { return levels_; }
  double* operator[](int node) { return &numbers_[static_cast<size_t>(node) * levels_]; }
  const double* operator[](int node) const {
    return &numbers_[static_cast<size_t>(node) * levels_];
  }
  std::vector<double>& numbers() { return numbers_; }
  const std::vector<double>& numbers() const { return numbers_; }

 private:
  int levels_ = 0;
  std::vector<double> numbers_;
};

// Sets each parent's certainty equivalent of the nodes' `values`. Under risk aversion it sets the
// risk-adjusted probabilities too, if asked: their row for a parent and a node is
// parent * nodes + node.
void CertaintyEquivalents(const Transitions& transitions, double aversion, const Table& values,
                          Table& parents, Table* adjusted = nullptr);

}  // namespace storval::two_settlement
