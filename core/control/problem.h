#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "core/control/markov_chain.h"
#include "core/control/program.h"
#include "core/control/risk_measure.h"

namespace storval {

// One draw and one decision. A control that is chosen before the noise is seen gets a step of its
// own, in which the node stays as it is, and is carried on as a state.
struct Step {
  struct Outcome {
    int node = 0;  // All that later steps remember of the draw.
    Program program;
  };
  // A move of the states along `direction` raises the cost from here on by at most `cost`.
  struct Ray {
    std::vector<Term> direction;
    double cost = 0;
  };

  std::string label;  // For messages, such as "period 3".
  int nodes = 1;
  std::vector<Outcome> outcomes;
  // From the nodes of the step before, its parents, to the outcomes.
  std::shared_ptr<const Transitions> transitions;

  // Hints about the states that enter the step. The region is only where to look first, and may be
  // wrong; a wrong ray makes the upper bound wrong.
  std::vector<Interval> region;
  std::vector<Ray> rays;
  // If set, may turn an outcome's optimal slopes into those of a stronger cut. Thread-safe.
  std::function<void(int outcome, std::span<const double> states, std::span<double> slopes)>
      sharpen;

  // What one of its LPs takes to solve, roughly, in those of a single period.
  int effort() const {
    const Program& program = outcomes.front().program;
    return program.sparse() ? 1 + program.control_count() / 2 : 1;
  }
  int output_count() const { return outcomes.front().program.outputs().size(); }
  int state_count() const { return outcomes.front().program.state_count(); }
  int next_state_count() const { return outcomes.front().program.next().size(); }
};

struct ConstraintName {
  std::string path;         // In the request.
  std::string description;  // May be empty.
};

// The paper's problem (1): minimise a certainty equivalent of the sum of the steps' costs.
struct ControlProblem {
  std::vector<double> initial_state;
  std::vector<Step> steps;
  RiskMeasure risk;  // With a wealth, only the last step may have a cost.
  // Where several conflict, a message starts with the first.
  std::vector<ConstraintName> constraint_names;
};

// The transitions of a step in which node i leads to outcome i.
std::shared_ptr<const Transitions> IdentityTransitions(int nodes);

}  // namespace storval
