#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <vector>

#include "absl/container/inlined_vector.h"

namespace storval {

// The states with which a pass enters one step, each from a node of the step before.
class Visits {
 public:
  int size() const { return parents_.size(); }
  int Parent(int visit) const { return parents_[visit]; }
  std::span<const double> State(int visit) const {
    return std::span(states_).subspan(visit * dimension_, dimension_);
  }

  void Clear() {
    parents_.clear();
    states_.clear();
  }
  void Add(int parent, std::span<const double> state) {
    dimension_ = state.size();
    parents_.push_back(parent);
    states_.insert(states_.end(), state.begin(), state.end());
  }
  void KeepLast(int count) {
    const int dropped = std::max(0, size() - count);
    parents_.erase(parents_.begin(), parents_.begin() + dropped);
    states_.erase(states_.begin(), states_.begin() + dropped * dimension_);
  }
  // For a backward pass, in which one state serves all parents.
  void AddDistinct(std::span<const double> state) {
    for (int visit = 0; visit < size(); ++visit) {
      if (std::ranges::equal(State(visit), state)) return;
    }
    Add(0, state);
  }

  // Its distinct states in rising order, in which each LP starts near its optimum.
  Visits Sorted() const {
    std::vector<int> order(size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, [&](int left, int right) {
      return std::ranges::lexicographical_compare(State(left), State(right));
    });
    Visits sorted;
    for (const int visit : order) {
      if (sorted.size() > 0 && std::ranges::equal(sorted.State(sorted.size() - 1), State(visit)))
        continue;
      sorted.Add(0, State(visit));
    }
    return sorted;
  }

 private:
  size_t dimension_ = 0;
  std::vector<int> parents_;
  std::vector<double> states_;
};

// The constraints that cannot be met together, and the last step that they belong to.
struct Blame {
  int step = 0;
  absl::InlinedVector<int, 4> names;
};

// The solutions of a step's LPs, with one entry for each visit and outcome.
struct OutcomeTable {
  size_t Entry(size_t visit, int outcome) const { return visit * outcomes + outcome; }
  std::span<const double> Lower(int visit) const { return {&lower[Entry(visit, 0)], outcomes}; }
  std::span<const double> Upper(int visit) const { return {&upper[Entry(visit, 0)], outcomes}; }
  std::span<const double> Slopes(size_t entry) const {
    return std::span(slopes).subspan(entry * states, states);
  }
  std::span<const double> NextState(size_t entry) const {
    return std::span(next_states).subspan(entry * next_count, next_count);
  }

  size_t outcomes = 0;
  size_t states = 0;
  size_t next_count = 0;
  // Bounds on the cost from here on. The lower one is infinite where the LP is infeasible, and
  // minus infinity while the cuts do not bound it.
  std::vector<double> lower;
  std::vector<double> upper;
  std::vector<double> costs;  // The step's own; where infeasible, how far the constraints miss.
  std::vector<double> slopes;
  std::vector<double> next_states;
  std::vector<Blame> blames;  // Set where infeasible.
};

}  // namespace storval
