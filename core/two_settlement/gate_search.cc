#include "core/two_settlement/gate_search.h"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace storval::two_settlement {
namespace {

// The planes' own best point jumps about, so a trial goes only part of the way there from the best
// trial so far (in-out separation). That part shrinks while trials fail.
constexpr double kLongestStep = 0.5;
constexpr double kShortestStep = 0.08;
constexpr double kStepAfterGain = 1.7;
constexpr double kStepAfterLoss = 0.7;

}  // namespace

GateSearch::GateSearch(const Problem& problem, const Grids& grids, const Round& round, int node,
                       const CommitmentRules& rules, double typical_price,
                       std::optional<std::vector<double>> start)
    : problem_(problem),
      round_(round),
      unit_mwh_(rules.unit_mwh),
      unit_money_(unit_mwh_ * typical_price * problem.levels().Discount(round.gate)),
      variables_(rules.box.size()),
      sweep_(problem, grids, round, node),
      step_(kLongestStep),
      best_(std::move(start)) {
  for (const double level : sweep_.trial_levels()) {
    levels_.push_back({level, BundleLp(rules.box, rules.constraints)});
  }
}

absl::Status GateSearch::Tighten(std::span<const double> open,
                                 std::span<const std::vector<Cut>> next, const Effort& effort,
                                 std::vector<Cut>& bounds) {
  best_value_ = -kInfinity;
  for (AtLevel& at : levels_) {
    at.best_value = -kInfinity;
    for (int i = 0; i < at.cuts.size(); ++i) at.lp.MovePlane(i, Height(at.cuts[i], at.level, open));
  }
  STORVAL_RETURN_IF_ERROR(effort.poll());
  if (!best_) {
    // Even committing nothing may break the rules, so the LP finds the first trial that counts.
    Try(open, std::vector<double>(round_.due.size()), false, next);
    const AtLevel& middle = levels_[levels_.size() / 2];
    if (!middle.solved) return absl::OkStatus();
    best_ = Towards(middle, std::vector<double>(round_.due.size()), 1);
  }
  Try(open, *best_, true, next);
  first_value_ = best_value_;
  for (int sweeps = 1; sweeps < effort.most_sweeps; ++sweeps) {
    double mean_gap = 0;
    double widest_gap = 0;
    const AtLevel* loosest = nullptr;
    for (const AtLevel& at : levels_) {
      const double gap = Bound(at).At(at.level, open) - at.best_value;
      mean_gap += gap / levels_.size();
      if (at.solved && gap > widest_gap) std::tie(widest_gap, loosest) = std::pair(gap, &at);
    }
    if (loosest == nullptr || mean_gap <= effort.tolerance) break;
    STORVAL_RETURN_IF_ERROR(effort.poll());
    const double before = loosest->best_value;
    Try(open, Towards(*loosest, loosest->best_trial, step_), true, next);
    step_ = std::clamp(step_ * (loosest->best_value > before ? kStepAfterGain : kStepAfterLoss),
                       kShortestStep, kLongestStep);
  }
  sweep_.Rest();
  for (const AtLevel& at : levels_) bounds.push_back(Bound(at));
  return absl::OkStatus();
}

void GateSearch::Try(std::span<const double> open, const std::vector<double>& due, bool allowed,
                     std::span<const std::vector<Cut>> next) {
  std::vector<double> trial(open.begin(), open.end());
  trial.insert(trial.end(), due.begin(), due.end());
  std::vector<Cut> cuts = sweep_.Run(trial, next);
  double mean = 0;
  for (int i = 0; i < levels_.size(); ++i) {
    AtLevel& at = levels_[i];
    const double value = allowed ? cuts[i].At(at.level, trial) : -kInfinity;
    mean += value / levels_.size();
    if (value > at.best_value) std::tie(at.best_value, at.best_trial) = std::tie(value, due);
    Add(std::move(cuts[i]), open, at);
    at.solved = at.lp.Solve();
    ++lp_solves_;
  }
  if (mean > best_value_) std::tie(best_value_, best_) = std::tie(mean, due);
}

double GateSearch::Height(const Cut& cut, double level, std::span<const double> open) const {
  return cut.At(level, open) / unit_money_;
}

void GateSearch::Add(Cut cut, std::span<const double> open, AtLevel& at) const {
  BundleLp::Row plane = {std::vector<double>(variables_), Height(cut, at.level, open)};
  for (int i = 0; i < round_.due.size(); ++i) {
    plane.slopes[i] = cut.slopes[open.size() + i] * (unit_mwh_ / unit_money_);
  }
  const int number = at.lp.AddPlane(std::move(plane));
  if (number == at.cuts.size()) at.cuts.emplace_back();
  cut.slopes.resize(open.size());
  at.cuts[number] = std::move(cut);
}

Cut GateSearch::Bound(const AtLevel& at) const {
  const BundleLp::Proof proof = at.lp.Prove();
  Cut bound = {proof.rest * unit_money_, 0, std::vector<double>(round_.open.size())};
  for (const auto& [plane, weight] : proof.weights) {
    const Cut& cut = at.cuts[plane];
    bound.constant += weight * cut.constant;
    bound.level_slope += weight * cut.level_slope;
    for (int i = 0; i < bound.slopes.size(); ++i) bound.slopes[i] += weight * cut.slopes[i];
  }
  return bound;
}

std::vector<double> GateSearch::Towards(const AtLevel& at, std::vector<double> due,
                                        double step) const {
  for (int i = 0; i < due.size(); ++i) {
    due[i] = std::lerp(due[i], at.lp.point()[i] * unit_mwh_, step);
  }
  for (const PeriodRange slot : problem_.auction().schedule.SlotsIn(round_.delivery)) {
    const SegmentRange range = problem_.SegmentsOf(slot.first);
    const std::span<double> own(due.data() + (range.begin - round_.due.begin), range.size());
    const double mwh = std::reduce(own.begin(), own.end());
    for (int i = 0; i < own.size(); ++i) {
      const Segment& segment = problem_.segments()[range.begin + i];
      own[i] = std::clamp(mwh - segment.start, segment.low, segment.high);
    }
  }
  return due;
}

}  // namespace storval::two_settlement
