#include "core/blocks/block_model.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/parallel.h"
#include "core/storage/site_state.h"

namespace storval {
namespace {

constexpr double kInset = 0.2;  // Of a level's range.

// The least that it costs the site's one storage to lose an MWh while its net flow stays the same.
double LeastDisposalCostPerMwh(const Site& site) {
  const Storage& storage = site.storages[0];
  if (site.agent.curtailable || !storage.inflow_mw.empty() || storage.max_spill_mw > 0) return 0;
  const double lost_per_mwh = 1 / storage.discharge_efficiency - storage.charge_efficiency;
  return lost_per_mwh > 0 ? storage.discharge_cost_per_mwh / lost_per_mwh : kInfinity;
}

}  // namespace

BlockModel::BlockModel(const Site& site, const PriceChain& chain, bool with_priced_storages)
    : SiteRules(site, chain, with_priced_storages),
      known_prices_(IsDeterministic(chain)),
      stages_(StagesOf(auctions(), known_prices_)),
      disposal_cost_per_mwh_(LeastDisposalCostPerMwh(site)) {}

int BlockModel::StageOf(int period) const {
  return std::ranges::lower_bound(stages_, period, {},
                                  [](const Stage& stage) { return stage.periods.last; }) -
         stages_.begin();
}

std::vector<int> BlockModel::CarriedAfter(int period) const {
  std::vector<int> carried(layout().state_count());
  std::iota(carried.begin(), carried.end(), 0);
  for (int i = 0; i < storage_count() && period > 0 && site().horizon.EndsDay(period); ++i) {
    std::erase(carried, layout().IndexOf(StateKind::kReleasedToday, i));
  }
  return carried;
}

std::vector<int> BlockModel::OpenAfter(int period) const {
  std::vector<int> open;
  for (const Auctions::Entry& auction : auctions()) {
    const AuctionSchedule& schedule = auction.schedule;
    if (schedule.committed().Contains(period) && schedule.SlotOf(period).last > period) {
      open.push_back(auction.index);
    }
  }
  return open;
}

void BlockModel::EndRun(const Run& run, int last_period, Program& program) const {
  program.SetCost(run.cost);
  if (last_period == site().horizon.periods) return;
  for (const int i : CarriedAfter(last_period)) program.AddNextState(run.next_states[i]);
  for (const int i : OpenAfter(last_period)) program.AddNextState(run.last_quantities[i]);
}

int BlockModel::SeenBy(int stage, Form form) const {
  if (stage < 0) return 0;
  return form == Form::kPolicy ? stages_[stage].seen_first : stages_[stage].seen_last;
}

// In money of the horizon's end, for energy that would have been lost before the stage ends.
double BlockModel::DisposalCostPerMwh(int stage) const {
  double growth = kInfinity;
  const int first = stages_[std::max(stage - 2, 0)].periods.first;
  for (int period = first; period <= stages_[stage].periods.last; ++period) {
    growth = std::min(growth, treasury().Growth(period, site().horizon.periods));
  }
  return growth * disposal_cost_per_mwh_;
}

Program BlockModel::StageProgram(int stage, Form form, int node) const {
  const PeriodRange periods = stages_[stage].periods;
  const std::vector<int> carried = CarriedAfter(periods.first - 1);
  const std::vector<int> open = OpenAfter(periods.first - 1);
  Program program(carried.size() + open.size());
  Book book(auctions(), periods.first);
  for (int i = 0; i < open.size(); ++i) {
    book.Add(open[i], auctions()[open[i]].schedule.SlotOf(periods.first),
             {.net = program.State(carried.size() + i)});
  }
  std::vector<Expression> states(layout().state_count());
  for (int i = 0; i < carried.size(); ++i) states[carried[i]] = program.State(i);

  const bool disposes = form == Form::kRelaxed && !known_prices_ && storage_count() > 0 &&
                        std::isfinite(disposal_cost_per_mwh_);
  const int level = layout().IndexOf(StateKind::kLevel);
  Expression disposal_cost;
  if (disposes && stage > 0) {
    const Interval bounds = storage(0).ReserveBounds(periods.first - 1);
    const Expression disposed = program.AddControl({0, bounds.upper - bounds.lower});
    states[level] -= disposed;
    program.Constrain(states[level], {.lower = bounds.lower});
    disposal_cost = treasury().UnitPrice(DisposalCostPerMwh(stage)) * disposed;
  }
  const int seen = known_prices_ ? periods.first - 1 : SeenBy(stage, form);
  RunRequest request = ExpectedRun(*this, seen, {{.node = node}}, periods);
  request.outputs = form == Form::kPolicy;
  Run run = AddRun(*this, request, std::move(states), std::move(book), program);
  run.cost += disposal_cost;
  if (disposes && periods.last == site().horizon.periods) {
    // What is left may be disposed of in view of the last price.
    std::vector<double> saved;
    for (const double price : chain().periods.back().prices) {
      saved.push_back(
          std::max(0.0, -site().storages[0].FinalValuePerMwh(price) - DisposalCostPerMwh(stage)));
    }
    const double mean = ExpectedSeries(chain(), seen, {{.node = node}}, periods.last, periods.last,
                                       0, [&](const PriceChain::Period&) { return &saved; })[0];
    run.cost -= treasury().UnitPrice(mean) * run.next_states[level];
  }
  EndRun(run, periods.last, program);
  return program;
}

Step BlockModel::NewStep(int stage, int nodes) const {
  const PeriodRange periods = stages_[stage].periods;
  Step step{.label = absl::StrCat("periods ", periods.first, " to ", periods.last), .nodes = nodes};
  Step hints;
  AddHints(periods.first - 1, hints);
  for (const int i : CarriedAfter(periods.first - 1)) step.region.push_back(hints.region[i]);
  // Reserves keep a level away from its ends, where the first cuts would say little. Chords need
  // them, though.
  for (int i = 0; i < storage_count() && known_prices_; ++i) {
    const auto [low, high] = step.region[i];
    step.region[i] = {std::lerp(low, high, kInset), std::lerp(high, low, kInset)};
  }
  step.region.resize(step.region.size() + OpenAfter(periods.first - 1).size(), {0, 0});
  return step;
}

Step BlockModel::DrawStep(int stage, Form form) const {
  const int from = SeenBy(stage - 1, form);
  const int to = SeenBy(stage, form);
  Step step = NewStep(stage, chain().NodeCount(to));
  Transitions between{.parents = chain().NodeCount(from), .nodes = step.nodes, .probabilities = {}};
  for (int parent = 0; parent < between.parents; ++parent) {
    const std::vector<double> odds = OddsAt(chain(), from, {{.node = parent}}, to);
    between.probabilities.insert(between.probabilities.end(), odds.begin(), odds.end());
  }
  step.transitions = std::make_shared<const Transitions>(std::move(between));
  Program idle(step.region.size());
  for (int i = 0; i < idle.state_count(); ++i) idle.AddNextState(idle.State(i));
  for (int node = 0; node < step.nodes; ++node) step.outcomes.push_back({node, idle});
  return step;
}

absl::StatusOr<ControlProblem> BlockModel::Problem(Form form, const RunContext& context) const {
  ControlProblem problem{.initial_state = StatesAt(0, InitialStateOf(site())),
                         .steps = std::vector<Step>(StepOf(stages_.size() - 1) + 1),
                         .constraint_names = layout().constraint_names()};
  STORVAL_RETURN_IF_ERROR(ParallelFor(context.threads, stages_.size(), [&](int stage) {
    if (!known_prices_) problem.steps[StepOf(stage) - 1] = DrawStep(stage, form);
    Step& step = problem.steps[StepOf(stage)] =
        NewStep(stage, chain().NodeCount(SeenBy(stage, form)));
    step.transitions = IdentityTransitions(step.nodes);
    for (int node = 0; node < step.nodes; ++node) {
      step.outcomes.push_back({node, StageProgram(stage, form, node)});
    }
    return context.CheckInterruption();
  }));
  return problem;
}

std::vector<StepShape> BlockModel::Shapes() const {
  std::vector<StepShape> shapes;
  for (int stage = 0; stage < stages_.size(); ++stage) {
    const int before = stages_[stage].periods.first - 1;
    const int states = CarriedAfter(before).size() + OpenAfter(before).size();
    if (!known_prices_)
      shapes.push_back({chain().NodeCount(SeenBy(stage - 1, Form::kPolicy)), states});
    shapes.push_back({chain().NodeCount(SeenBy(stage, Form::kPolicy)), states});
  }
  return shapes;
}

}  // namespace storval
