#include "core/two_settlement/commitment_rules.h"

#include <algorithm>

#include "core/storage/reserves.h"

namespace storval::two_settlement {
namespace {

// The block must be a schedule that the storage could run, from some level back to the same level.
// Its variables, from `first` on, are that level, and in each period what is both charged and
// discharged beside the segments.
void AddBacking(const Problem& problem, const Round& round, PeriodRange block, int first,
                CommitmentRules& rules) {
  const StorageDynamics& dynamics = problem.levels().dynamics();
  const double unit = rules.unit_mwh;
  std::vector<double> level(rules.box.size());
  const auto add_at_most = [&](std::vector<double> sum, double most) {
    for (double& slope : sum) slope = -slope;
    rules.constraints.push_back({std::move(sum), most});
  };
  const LevelRange start = ReserveLevels(dynamics.storage(), block.first - 1);
  rules.box[first] = {start.low / unit, start.high / unit};
  level[first] = 1;
  for (int period = block.first; period <= block.last; ++period) {
    const StoragePeriod now = dynamics.At(period).InUnitsOf(unit);
    for (double& slope : level) slope *= now.retention;
    std::vector<double> time(level.size());
    const auto run = [&](int variable, double charge, double discharge) {
      level[variable] += now.Change(charge, discharge, 0.0);
      if (charge != 0) time[variable] += charge / now.most_charge_mwh;
      if (discharge != 0) time[variable] += discharge / now.most_discharge_mwh;
    };
    const SegmentRange segments = problem.SegmentsOf(period);
    for (int i = segments.begin; i < segments.end; ++i) {
      const bool bought = problem.segments()[i].high > 0;
      run(i - round.due.begin, bought ? 1 : 0, bought ? 0 : -1);
    }
    const int both = first + 1 + period - block.first;
    rules.box[both] = {0, std::min(now.most_charge_mwh, now.most_discharge_mwh)};
    if (rules.box[both].upper > 0) run(both, 1, 1);
    add_at_most(std::move(time), 1);
    const LevelRange bounds = ReserveLevels(dynamics.storage(), period);
    rules.constraints.push_back({level, -bounds.low / unit});
    add_at_most(level, bounds.high / unit);
  }
  level[first] -= 1;
  rules.constraints.push_back({level, 0});
  add_at_most(level, 0);
}

}  // namespace

CommitmentRules RulesOf(const Problem& problem, const Round& round) {
  CommitmentRules rules;
  for (int period = round.delivery.first; period <= round.delivery.last; ++period) {
    rules.unit_mwh = std::max(rules.unit_mwh, problem.Draws(period).width() / 2);
  }
  const double limit_mwh = problem.auction().most_mw * problem.hours();
  if (rules.unit_mwh == 0) rules.unit_mwh = limit_mwh > 0 ? limit_mwh : 1;
  for (int i = round.due.begin; i < round.due.end; ++i) {
    const Segment& segment = problem.segments()[i];
    rules.box.push_back({segment.low / rules.unit_mwh, segment.high / rules.unit_mwh});
  }
  if (!problem.auction().terms.backed) return rules;
  std::vector<std::pair<PeriodRange, int>> blocks;
  for (int period = round.delivery.first; period <= round.delivery.last;) {
    const PeriodRange block = problem.auction().schedule.BlockOf(period).periods;
    blocks.emplace_back(block, rules.box.size());
    rules.box.resize(rules.box.size() + 1 + block.size());
    period = block.last + 1;
  }
  for (const auto& [block, first] : blocks) AddBacking(problem, round, block, first, rules);
  return rules;
}

}  // namespace storval::two_settlement
