#include "core/sddp/expected_outputs.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

#include "core/sddp/step_solver.h"

namespace storval {
namespace {

constexpr int kMostExactBranches = 256;
constexpr int kOutputSamples = 8;
constexpr int kMostSampleBranches = 32;
constexpr int kOutputSolvesDivisor = 20;

// The probability of each node or outcome, with each state.
struct Arrival {
  int index = 0;
  std::vector<double> state;
  double probability = 1;
};

// Those of the step's outcomes, from those of its parents. States that differ by rounding are one.
std::vector<Arrival> BranchOut(const Step& step, const std::vector<Arrival>& parents) {
  std::map<std::pair<int, std::vector<double>>, Arrival> merged;
  for (const auto& [parent, state, probability] : parents) {
    std::vector<double> rounded = state;
    for (double& value : rounded) value = std::round(value * 0x1p30);
    const std::span<const double> row = step.transitions->Row(parent);
    for (int outcome = 0; outcome < row.size(); ++outcome) {
      if (row[outcome] == 0) continue;
      merged.try_emplace({outcome, rounded}, Arrival{outcome, state, 0})
          .first->second.probability += probability * row[outcome];
    }
  }
  std::vector<Arrival> branches;
  branches.reserve(merged.size());
  for (auto& [key, branch] : merged) branches.push_back(std::move(branch));
  return branches;
}

// Systematic resampling, which keeps each branch's expected probability.
void Thin(std::vector<Arrival>& branches, int count, std::mt19937_64& random) {
  double position = 0x1p-53 * (random() >> 11);
  for (Arrival& branch : branches) {
    const double before = std::floor(position);
    position += count * branch.probability;
    branch.probability = (std::floor(position) - before) / count;
  }
  std::erase_if(branches, [](const Arrival& branch) { return branch.probability == 0; });
}

// Without `random`, gives up at more than `most_branches`.
absl::StatusOr<std::optional<std::vector<double>>> SumOutputs(StepSolver& solver,
                                                              std::span<const double> start,
                                                              int most_branches,
                                                              std::mt19937_64* random) {
  std::vector<Arrival> arrivals = {{.state = {start.begin(), start.end()}}};
  std::vector<double> sums;
  StageSolution decision;
  for (int step = 0; step < solver.problem().steps.size(); ++step) {
    const Step& data = solver.problem().steps[step];
    arrivals = BranchOut(data, arrivals);
    if (arrivals.size() > most_branches) {
      if (random == nullptr) return std::nullopt;
      Thin(arrivals, most_branches, *random);
    }
    for (auto& [index, state, probability] : arrivals) {
      STORVAL_RETURN_IF_ERROR(solver.Decide(step, index, state, decision));
      const auto& [node, program] = data.outcomes[index];
      sums.resize(std::max(sums.size(), program.outputs().size()));
      for (int i = 0; i < program.outputs().size(); ++i) {
        sums[i] += probability *
                   program.Evaluate(program.outputs()[i], state.data(), decision.controls.data());
      }
      index = node;
      state = decision.next_state;
    }
  }
  return sums;
}

}  // namespace

absl::StatusOr<std::vector<Estimate>> ExpectedOutputs(StepSolver& solver,
                                                      std::span<const double> start,
                                                      std::mt19937_64& random) {
  const int64_t paths = solver.solves() / kOutputSolvesDivisor / solver.problem().steps.size();
  STORVAL_ASSIGN_OR_RETURN(const auto exact,
                           SumOutputs(solver, start, kMostExactBranches, nullptr));
  std::vector<Estimate> estimates;
  if (exact) {
    for (const double sum : *exact) estimates.push_back({sum});
    return estimates;
  }
  const int branches = std::clamp<int64_t>(paths / kOutputSamples, 4, kMostSampleBranches);
  std::vector<std::vector<double>> samples;
  while (samples.size() < kOutputSamples) {
    STORVAL_ASSIGN_OR_RETURN(const auto sums, SumOutputs(solver, start, branches, &random));
    samples.push_back(sums.value_or(std::vector<double>()));
  }
  for (int i = 0; i < samples[0].size(); ++i) {
    double mean = 0;
    double squares = 0;
    for (const std::vector<double>& sums : samples) mean += sums[i] / kOutputSamples;
    for (const std::vector<double>& sums : samples) squares += std::pow(sums[i] - mean, 2);
    estimates.push_back({mean, std::sqrt(squares / (kOutputSamples * (kOutputSamples - 1)))});
  }
  return estimates;
}

}  // namespace storval
