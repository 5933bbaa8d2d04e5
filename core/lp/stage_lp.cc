#include "core/lp/stage_lp.h"

namespace storval {

void StageSolution::Apply(const Program& program, std::span<const double> state) {
  const auto evaluate = [&](const Program::Form& form) {
    return program.Evaluate(form, state.data(), controls.data());
  };
  cost = evaluate(program.cost());
  next_state.resize(program.next().size());
  for (int i = 0; i < next_state.size(); ++i) next_state[i] = evaluate(program.next()[i]);
}

void StageSolution::Differentiate(const Program& program) {
  slopes.resize(program.state_count());
  for (double& slope : slopes) slope = 0;
  const auto add = [&](const Program::Form& form, double weight) {
    for (const Term& term : program.StateTerms(form)) {
      slopes[term.index] += weight * term.coefficient;
    }
  };
  add(program.cost(), 1);
  for (int i = 0; i < row_duals.size(); ++i) add(program.rows()[i].form, -row_duals[i]);
  for (int i = 0; i < next_slopes.size(); ++i) add(program.next()[i], next_slopes[i]);
}

}  // namespace storval
