#pragma once

#include <span>
#include <tuple>
#include <vector>

#include "core/lp/dense.h"
#include "core/sddp/conflicts.h"

namespace storval {

// The solutions of a step's LPs, with one entry for each trial state and outcome.
struct OutcomeTable {
  // Keeps the entries if the shape is the same.
  void Shape(const Step& step, int trials) {
    outcomes = step.outcomes.size();
    states = step.state_count();
    next_count = step.next_state_count();
    output_count = step.output_count();
    const size_t entries = trials * outcomes;
    dense::Reserve(lower, entries);
    dense::Reserve(upper, entries);
    dense::Reserve(costs, entries);
    dense::Reserve(conflicts, entries);
    dense::Reserve(slopes, entries * states);
    dense::Reserve(next_states, entries * next_count);
    dense::Reserve(outputs, entries * output_count);
  }

  size_t Entry(size_t trial, int outcome) const { return trial * outcomes + outcome; }
  std::span<const double> Lower(int trial) const { return {&lower[Entry(trial, 0)], outcomes}; }
  std::span<const double> Upper(int trial) const { return {&upper[Entry(trial, 0)], outcomes}; }
  std::span<const double> Slopes(size_t entry) const {
    return std::span(slopes).subspan(entry * states, states);
  }
  std::span<const double> NextState(size_t entry) const {
    return std::span(next_states).subspan(entry * next_count, next_count);
  }

  size_t outcomes = 0;
  size_t states = 0;
  size_t next_count = 0;
  size_t output_count = 0;
  // Bounds on the cost from here on. The lower one is infinite where the LP is infeasible, and
  // minus infinity while the cuts do not bound it.
  std::vector<double> lower;
  std::vector<double> upper;
  std::vector<double> costs;  // The step's own; where infeasible, how far the constraints miss.
  std::vector<double> slopes;
  std::vector<double> next_states;
  std::vector<double> outputs;
  std::vector<Conflict> conflicts;  // Set where infeasible.

  auto Members() {
    return std::tie(outcomes, states, next_count, output_count, lower, upper, costs, slopes,
                    next_states, outputs, conflicts);
  }
};

}  // namespace storval
