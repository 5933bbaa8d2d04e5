#include "core/sddp/approximation.h"

#include <algorithm>
#include <cmath>

#include "core/base/parallel.h"
#include "core/lp/dense.h"
#include "core/lp/stage_solver.h"

namespace storval {
namespace {

struct Workspace {
  StageSolver stage_solver;
  HullSimplex hull_simplex;
  StageSolution solution;
  std::vector<double> weights;
  std::vector<double> slopes;
};

Workspace& ThreadWorkspace() {
  thread_local Workspace workspace;
  return workspace;
}

bool AnyPossible(std::span<const double> odds, std::span<const double> values, double value) {
  for (int i = 0; i < odds.size(); ++i) {
    if (odds[i] > 0 && values[i] == value) return true;
  }
  return false;
}

}  // namespace

std::vector<StepShape> ShapesOf(const ControlProblem& problem) {
  std::vector<StepShape> shapes;
  for (const Step& step : problem.steps) shapes.push_back({step.odds->parents, step.state_count()});
  return shapes;
}

Approximation::Approximation(const ControlProblem& problem, bool keep_hulls,
                             const RunContext& context)
    : problem_(problem), context_(context), keep_hulls_(keep_hulls) {
  for (const double state : problem.initial_state) box_ = std::max(box_, std::abs(state));
  for (const Step& step : problem.steps) {
    const int parents = step.odds->parents;
    cost_to_go_.emplace_back(parents, FutureCost(step.state_count()));
    steps_.push_back({std::vector(parents, ParentData{.hull = Planes(step.state_count())}),
                      std::vector<CutBasis>(step.outcomes.size()),
                      std::vector<HullBasis>(keep_hulls ? step.outcomes.size() : 0)});
    for (const Step::Outcome& outcome : step.outcomes) {
      box_ = std::max(box_, outcome.program.Magnitude());
    }
  }
  WidenBox();
}

void Approximation::DropHulls() {
  keep_hulls_ = false;
  for (StepData& step : steps_) {
    step.hull_bases.clear();
    for (ParentData& parent : step.parents) parent.hull = Planes(parent.hull.dimension());
  }
}

Blame Approximation::BlameFor(int step, int outcome, const StageSolution& solution) const {
  const auto& [node, program] = problem_.steps[step].outcomes[outcome];
  Blame blame{.step = step};
  for (int row = 0; row < program.rows().size(); ++row) {
    const int name = program.rows()[row].name;
    if (solution.row_duals[row] != 0 && name != Program::kUnnamed) blame.names.push_back(name);
  }
  for (const int limit : solution.blocking_limits) {
    const Blame& later = steps_[step + 1].parents[node].blames[limit];
    blame.step = std::max(blame.step, later.step);
    blame.names.insert(blame.names.end(), later.names.begin(), later.names.end());
  }
  std::ranges::sort(blame.names);
  const size_t distinct = std::unique(blame.names.begin(), blame.names.end()) - blame.names.begin();
  blame.names.resize(std::min<size_t>(distinct, 4));
  return blame;
}

absl::Status Approximation::SolveOutcome(int step, int outcome, const Visits& visits,
                                         bool every_outcome) {
  const Step& data = problem_.steps[step];
  const auto& [node, program] = data.outcomes[outcome];
  const bool last = step + 1 == steps_.size();
  const WeightedFuture future{last ? nullptr : &cost_to_go_[step + 1][node]};
  Workspace& workspace = ThreadWorkspace();
  StageSolution& solution = workspace.solution;
  for (int visit = 0; visit < visits.size(); ++visit) {
    const size_t entry = table_.Entry(visit, outcome);
    double& lower = table_.lower[entry] = kInfinity;
    double& upper = table_.upper[entry] = kInfinity;
    if (!every_outcome && data.odds->Row(visits.Parent(visit))[outcome] == 0) continue;
    if (start_cold_) steps_[step].cut_bases[outcome].active.clear();
    const StageLp lp{&program, visits.State(visit), {&future, last ? 0U : 1U}, 0, box_, time_};
    const absl::Status solved =
        workspace.stage_solver.Solve(lp, steps_[step].cut_bases[outcome], solution);
    if (const int64_t count = workspace.stage_solver.TakeRecoveries()) recoveries_ += count;
    if (!solved.ok()) {
      return absl::OutOfRangeError(absl::StrCat(
          "the LP of ", data.label, ", node ", node, " could not be solved (", solved.message(),
          "): bring the request's numbers nearer to each other in size"));
    }
    if (every_outcome && data.sharpen && solution.kind == StageSolution::Kind::kOptimal) {
      data.sharpen(outcome, lp.state, solution.slopes);
    }
    for (int i = 0; i < table_.states; ++i) {
      table_.slopes[entry * table_.states + i] = solution.slopes[i];
    }
    for (int i = 0; i < table_.next_count; ++i) {
      table_.next_states[entry * table_.next_count + i] = solution.next_state[i];
    }
    if (solution.kind == StageSolution::Kind::kInfeasible) {
      table_.costs[entry] = solution.value;
      table_.blames[entry] = BlameFor(step, outcome, solution);
      continue;
    }
    const bool boxed = solution.kind == StageSolution::Kind::kBoxed;
    if (boxed) boxed_ = true;
    table_.costs[entry] = solution.cost;
    lower = boxed || (!last && future.cost->cuts.empty()) ? -kInfinity : solution.value;
    if (last) {
      upper = solution.cost;
    } else if (keep_hulls_) {
      upper =
          workspace.hull_simplex.Solve({&program, lp.state, &steps_[step + 1].parents[node].hull,
                                        problem_.steps[step + 1].rays, time_},
                                       steps_[step].hull_bases[outcome]);
    }
  }
  return absl::OkStatus();
}

// Sharing out work costs a few microseconds, which small steps do not repay.
int Approximation::ThreadsFor(int step, int visits) const {
  if (context_.threads <= 1) return 1;
  const Step& data = problem_.steps[step];
  const int controls = data.outcomes[0].program.control_count();
  const double cuts = step + 1 < steps_.size() ? cost_to_go_[step + 1][0].cuts.size() : 0;
  const double nanoseconds_per_solve =
      (keep_hulls_ ? 1000 : 200) + 10 * controls * controls + cuts * (data.state_count() + 4) / 4;
  return nanoseconds_per_solve * visits * data.outcomes.size() > 15'000 ? context_.threads : 1;
}

absl::Status Approximation::SolveAll(int step, const Visits& visits, bool every_outcome) {
  const Step& data = problem_.steps[step];
  const size_t entries = visits.size() * data.outcomes.size();
  solves_ += entries * (keep_hulls_ ? 2 : 1);
  if (solves_ >= next_poll_ || data.state_count() > 8) {
    next_poll_ = solves_ + 256;
    STORVAL_RETURN_IF_ERROR(context_.CheckInterruption());
  }
  table_.outcomes = data.outcomes.size();
  table_.states = data.state_count();
  table_.next_count = data.next_state_count();
  dense::Reserve(table_.lower, entries);
  dense::Reserve(table_.upper, entries);
  dense::Reserve(table_.costs, entries);
  dense::Reserve(table_.blames, entries);
  dense::Reserve(table_.slopes, entries * table_.states);
  dense::Reserve(table_.next_states, entries * table_.next_count);
  STORVAL_RETURN_IF_ERROR(
      ParallelFor(ThreadsFor(step, visits.size()), data.outcomes.size(),
                  [&](int outcome) { return SolveOutcome(step, outcome, visits, every_outcome); }));
  if (boxed_) boxed_step_ = std::max(boxed_step_, step);
  boxed_.store(false, std::memory_order_relaxed);
  return absl::OkStatus();
}

absl::StatusOr<const OutcomeTable*> Approximation::Look(int step, const Visits& visits) {
  STORVAL_RETURN_IF_ERROR(SolveAll(step, visits, false));
  return &table_;
}

void Approximation::AddLimit(int step, int parent, std::span<const double> state, size_t entry) {
  std::vector<double> slopes(table_.Slopes(entry).begin(), table_.Slopes(entry).end());
  // Scaled up to be in the states' units, where the LP's tolerance applies.
  double largest = std::clamp(table_.costs[entry], 1e-6, 1.0);
  for (const double slope : slopes) largest = std::clamp(std::abs(slope), largest, 1.0);
  for (double& slope : slopes) slope /= largest;
  const double height = table_.costs[entry] / largest;
  Planes& limits = cost_to_go_[step][parent].limits;
  if (limits.HighestAt(state).height >= height * (1 - 1e-9)) return;
  limits.Add(height - dense::Dot(slopes.data(), state.data(), state.size()), slopes);
  steps_[step].parents[parent].blames.push_back(table_.blames[entry]);
  ++cuts_added_;
}

void Approximation::LearnParent(int step, int parent, const Visits& visits, int time) {
  const std::span<const double> odds = problem_.steps[step].odds->Row(parent);
  Planes& cuts = cost_to_go_[step][parent].cuts;
  Workspace& workspace = ThreadWorkspace();
  const std::span weights(dense::Reserve(workspace.weights, odds.size()), odds.size());
  const std::span slopes(dense::Reserve(workspace.slopes, table_.states), table_.states);
  int added = 0;
  for (int visit = 0; visit < visits.size(); ++visit) {
    const std::span<const double> state = visits.State(visit);
    const VisitRisk& risk = risks_[visit];
    if (!risk.finite && AnyPossible(odds, table_.Lower(visit), kInfinity)) {
      for (int outcome = 0; outcome < odds.size(); ++outcome) {
        if (odds[outcome] == 0 || table_.Lower(visit)[outcome] < kInfinity) continue;
        AddLimit(step, parent, state, table_.Entry(visit, outcome));
      }
      continue;
    }
    if (keep_hulls_ && !AnyPossible(odds, table_.Upper(visit), kInfinity)) {
      const double upper = risk.upper.Tilt(odds, weights);
      if (step > 0) steps_[step].parents[parent].hull.AddOrRaise(-upper, state, time);
      if (step == 0 && visit == 0) root_upper_ = upper;
    }
    if (!risk.finite && AnyPossible(odds, table_.Lower(visit), -kInfinity)) continue;
    const double value = risk.lower.Combine(odds, weights);
    const HighestPlane known = cuts.HighestAt(state);
    if (value <= known.height + dense::Tolerance(value)) {
      cuts.Touch(known.index, time);
      continue;
    }
    std::ranges::fill(slopes, 0);
    for (int outcome = 0; outcome < odds.size(); ++outcome) {
      if (weights[outcome] == 0) continue;
      dense::AddScaled(weights[outcome], table_.Slopes(table_.Entry(visit, outcome)).data(),
                       slopes.data(), slopes.size());
    }
    cuts.Add(value - dense::Dot(slopes.data(), state.data(), state.size()), slopes, time);
    ++added;
  }
  if (added > 0) cuts_added_.fetch_add(added, std::memory_order_relaxed);
  if (step > 0) Prune(step, parent);
}

// Forgets the planes that no LP has used in the last third of the run.
void Approximation::Prune(int step, int parent) {
  constexpr int kMostPlanes = 4000;
  const auto prune = [&](Planes& planes, int& kept, const auto& renumber) {
    if (planes.size() < std::max(96, kept + kept / 4)) return;
    const std::vector<int> new_index = planes.Prune(time_ - std::max(30, time_ / 3), kMostPlanes);
    kept = planes.size();
    const std::vector<Step::Outcome>& outcomes = problem_.steps[step - 1].outcomes;
    for (int outcome = 0; outcome < outcomes.size(); ++outcome) {
      if (outcomes[outcome].node == parent) renumber(outcome, new_index);
    }
  };
  ParentData& data = steps_[step].parents[parent];
  StepData& before = steps_[step - 1];
  prune(cost_to_go_[step][parent].cuts, data.cuts_kept, [&](int outcome, const auto& new_index) {
    before.cut_bases[outcome].RenumberCuts(new_index);
  });
  prune(data.hull, data.points_kept, [&](int outcome, const auto& new_index) {
    before.hull_bases[outcome].RenumberPoints(new_index);
  });
}

absl::Status Approximation::Learn(int step, const Visits& visits, int time) {
  if (step == 0) root_upper_ = kInfinity;
  if (visits.size() == 0) return absl::OkStatus();
  STORVAL_RETURN_IF_ERROR(SolveAll(step, visits, true));
  dense::Reserve(risks_, visits.size());
  for (int visit = 0; visit < visits.size(); ++visit) {
    VisitRisk& risk = risks_[visit];
    risk.finite =
        std::ranges::all_of(table_.Lower(visit), [](double x) { return std::isfinite(x); });
    risk.lower.Prepare(problem_.risk, table_.Lower(visit));
    if (keep_hulls_) risk.upper.Prepare(problem_.risk, table_.Upper(visit));
  }
  return ParallelFor(ThreadsFor(step, visits.size()), steps_[step].parents.size(), [&](int parent) {
    LearnParent(step, parent, visits, time);
    return absl::OkStatus();
  });
}

void Approximation::Write(ByteWriter& writer) const {
  writer.Write<int32_t>(time_);
  writer.Write<uint8_t>(keep_hulls_);
  writer.Write(box_);
  writer.Write(solves_);
  WriteCostToGo(cost_to_go_, writer);
  for (const StepData& step : steps_) {
    for (const ParentData& parent : step.parents) parent.hull.Write(writer);
  }
}

bool Approximation::Read(ByteReader& reader) {
  time_ = std::clamp(reader.Read<int32_t>(), 0, kForever / 2);
  if (reader.Read<uint8_t>() == 0) DropHulls();
  box_ = std::max(box_, reader.Read<double>());
  solves_ = std::clamp<int64_t>(reader.Read<int64_t>(), 0, int64_t{1} << 50);
  std::optional<CostToGo> cost_to_go = ReadCostToGo(ShapesOf(problem_), time_, reader);
  if (!cost_to_go) return false;
  cost_to_go_ = *std::move(cost_to_go);
  for (int step = 0; step < steps_.size(); ++step) {
    for (int node = 0; node < steps_[step].parents.size(); ++node) {
      ParentData& parent = steps_[step].parents[node];
      std::optional<Planes> hull = Planes::Read(parent.hull.dimension(), time_, reader);
      if (!hull) return false;
      parent.hull = *std::move(hull);
      parent.blames.assign(cost_to_go_[step][node].limits.size(), {.step = step});
    }
  }
  return true;
}

}  // namespace storval
