#include "core/sddp/forward_pass.h"

#include <algorithm>
#include <cmath>

#include "core/base/draw.h"
#include "core/lp/dense.h"

namespace storval {
namespace {

// 53 random bits make a uniform double.
int Draw(std::span<const double> weights, std::mt19937_64& random) {
  return DrawIndex(weights, 0x1p-53 * (random() >> 11));
}

// Keeps the probabilities of the outcomes that have `value`. False if none of them can happen.
bool WeighOnly(double value, std::span<const double> values, std::span<const double> probabilities,
               std::vector<double>& weights) {
  bool any = false;
  for (int i = 0; i < probabilities.size(); ++i) {
    weights[i] = values[i] == value ? probabilities[i] : 0;
    any = any || weights[i] > 0;
  }
  return any;
}

void ClearTrajectories(const ControlProblem& problem, Trajectories& trajectories) {
  trajectories.resize(problem.steps.size() + 1);
  for (TrialStates& trials : trajectories) trials.Clear();
}

// A node of the scenario tree. The children of a step's branches follow each other in the same
// order.
struct Branch {
  double probability = 1;  // Given its parent; then tilted; then of the whole path.
  double cost = 0;         // Of the step that led here.
  double estimate = 0;     // What the cuts gave for the rest.
  double to_go = 0;        // What the policy pays for the rest.
  double odds = 1;         // Of the whole path, untilted.
  int children = 0;
};
using Tree = std::vector<std::vector<Branch>>;

void SumUpTree(const RiskMeasure& risk, Tree& tree) {
  RiskAggregator aggregator;
  std::vector<double> probabilities, costs, tilted;
  for (int step = tree.size() - 2; step >= 0; --step) {
    Branch* children = tree[step + 1].data();
    for (Branch& branch : tree[step]) {
      probabilities.clear();
      costs.clear();
      for (const Branch& child : std::span(children, branch.children)) {
        probabilities.push_back(child.probability);
        costs.push_back(child.cost + child.to_go);
      }
      tilted = probabilities;
      branch.to_go = std::ranges::max(costs);
      if (branch.to_go < kInfinity) {
        aggregator.Prepare(risk, costs);
        branch.to_go = aggregator.Tilt(probabilities, tilted);
      }
      for (const double weight : tilted) children++->probability = weight;
    }
  }
}

void KeepWidestGaps(Tree& tree, Trajectories& trajectories) {
  // A state's cuts cost all of the step's LPs again, and most of the gap lies at a few states.
  constexpr int kMostStatesKept = 48;
  std::vector<std::pair<double, int>> ranking;
  for (int step = 0; step + 1 < tree.size(); ++step) {
    ranking.clear();
    Branch* child = tree[step + 1].data();
    for (int trial = 0; trial < tree[step].size(); ++trial) {
      const Branch& branch = tree[step][trial];
      for (int i = 0; i < branch.children; ++i) child++->probability *= branch.probability;
      const double gap = branch.to_go - branch.estimate;
      if (gap <= dense::Tolerance(0)) continue;
      ranking.emplace_back(std::isinf(gap) ? -gap : -gap * branch.probability, trial);
    }
    std::ranges::sort(ranking);
    TrialStates kept;
    for (int rank = 0; rank < ranking.size() && kept.size() < kMostStatesKept; ++rank) {
      kept.AddDistinct(trajectories[step].State(ranking[rank].second));
    }
    trajectories[step] = std::move(kept);
  }
}

}  // namespace

absl::StatusOr<std::vector<double>> SamplePaths(StepSolver& solver, std::span<const double> start,
                                                int paths, std::mt19937_64& random,
                                                Trajectories& trajectories) {
  const ControlProblem& problem = solver.problem();
  ClearTrajectories(problem, trajectories);
  for (int path = 0; path < paths; ++path) trajectories[0].Add(0, start);
  std::vector<double> estimates(paths, solver.outer().LowerBound(start));
  std::vector<double> residuals(paths);
  std::vector<double> weights;
  RiskAggregator aggregator;
  for (int step = 0; step < problem.steps.size(); ++step) {
    const Step& data = problem.steps[step];
    STORVAL_ASSIGN_OR_RETURN(
        const OutcomeTable* table,
        solver.Solve(step, trajectories[step], StepSolver::Outcomes::kReachable));
    weights.resize(data.outcomes.size());
    for (int path = 0; path < paths; ++path) {
      const std::span<const double> probabilities =
          data.transitions->Row(trajectories[step].Parent(path));
      const std::span<const double> lower = table->Lower(path);
      if (WeighOnly(-kInfinity, lower, probabilities, weights)) {
        residuals[path] = kInfinity;
      } else if (WeighOnly(kInfinity, lower, probabilities, weights)) {
        residuals[path] = kInfinity;
        weights.assign(probabilities.begin(), probabilities.end());
      } else {
        aggregator.Prepare(problem.risk, lower);
        const double bellman =
            problem.risk.RiskAdjustedValue(aggregator.Tilt(probabilities, weights));
        if (residuals[path] < kInfinity) {
          residuals[path] += bellman - problem.risk.RiskAdjustedValue(estimates[path]);
        }
      }
      const int outcome = Draw(weights, random);
      if (outcome < 0) return absl::OutOfRangeError("the costs overflow");
      const size_t entry = table->Entry(path, outcome);
      estimates[path] = lower[outcome] - table->costs[entry];
      trajectories[step + 1].Add(data.outcomes[outcome].node, table->NextState(entry));
    }
  }
  return residuals;
}

absl::Status SampleByGap(StepSolver& solver, std::span<const double> start, std::mt19937_64& random,
                         Trajectories& trajectories) {
  const ControlProblem& problem = solver.problem();
  ClearTrajectories(problem, trajectories);
  trajectories[0].Add(0, start);
  std::vector<double> weights;
  RiskAggregator aggregator;
  for (int step = 0; step + 1 < problem.steps.size(); ++step) {
    const Step& data = problem.steps[step];
    STORVAL_ASSIGN_OR_RETURN(
        const OutcomeTable* table,
        solver.Solve(step, trajectories[step], StepSolver::Outcomes::kReachable));
    const std::span<const double> probabilities =
        data.transitions->Row(trajectories[step].Parent(0));
    const std::span<const double> lower = table->Lower(0);
    const std::span<const double> upper = table->Upper(0);
    weights.resize(probabilities.size());
    if (!WeighOnly(-kInfinity, lower, probabilities, weights) &&
        !WeighOnly(kInfinity, upper, probabilities, weights)) {
      // By convexity, the gap here is at most the outcomes' gaps under the upper bound's tilt.
      aggregator.Prepare(problem.risk, upper);
      aggregator.CertaintyEquivalent(probabilities, weights);
      for (int i = 0; i < probabilities.size(); ++i) {
        if (weights[i] > 0) weights[i] *= std::max(upper[i] - lower[i], 0.0);
      }
    }
    const int outcome = Draw(weights, random);
    if (outcome < 0) break;
    trajectories[step + 1].Add(data.outcomes[outcome].node, table->NextState(outcome));
  }
  return absl::OkStatus();
}

absl::StatusOr<double> EnumerateTree(StepSolver& solver, std::span<const double> start,
                                     Trajectories& trajectories, std::vector<double>& outputs) {
  outputs.clear();
  const ControlProblem& problem = solver.problem();
  ClearTrajectories(problem, trajectories);
  trajectories[0].Add(0, start);
  Tree tree(trajectories.size());
  tree[0].push_back({.estimate = solver.outer().LowerBound(start)});
  for (int step = 0; step < problem.steps.size(); ++step) {
    const Step& data = problem.steps[step];
    STORVAL_ASSIGN_OR_RETURN(
        const OutcomeTable* table,
        solver.Solve(step, trajectories[step], StepSolver::Outcomes::kReachable));
    for (int trial = 0; trial < trajectories[step].size(); ++trial) {
      const std::span<const double> probabilities =
          data.transitions->Row(trajectories[step].Parent(trial));
      for (int outcome = 0; outcome < probabilities.size(); ++outcome) {
        if (probabilities[outcome] == 0) continue;
        const size_t entry = table->Entry(trial, outcome);
        const bool feasible = table->lower[entry] < kInfinity;
        const double cost = feasible ? table->costs[entry] : kInfinity;
        const double odds = tree[step][trial].odds * probabilities[outcome];
        dense::AddScaled(odds, table->outputs.data() + entry * table->output_count,
                         dense::Reserve(outputs, table->output_count), table->output_count);
        tree[step + 1].push_back({.probability = probabilities[outcome],
                                  .cost = cost,
                                  .estimate = feasible ? table->lower[entry] - cost : -kInfinity,
                                  .odds = odds});
        trajectories[step + 1].Add(data.outcomes[outcome].node, table->NextState(entry));
        ++tree[step][trial].children;
      }
    }
  }
  SumUpTree(problem.risk, tree);
  KeepWidestGaps(tree, trajectories);
  return tree[0][0].to_go;
}

}  // namespace storval
