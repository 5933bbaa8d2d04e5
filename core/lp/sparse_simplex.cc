#include "core/lp/sparse_simplex.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "core/lp/dense.h"

namespace storval {
namespace {

// In units of the dual tolerance. It stays within what the certificate allows the true duals.
constexpr double kPerturbation = 200;
constexpr double kLeastCrashPivot = 0.1;
constexpr double kLeastSparsePivot = 1e-8;
// A smaller coordinate is what rounding left of a zero.
constexpr double kLeastEntry = 1e-14;
constexpr int kReplacementsPerFactorization = 40;
constexpr double kLargestDevexWeight = 1e6;

// How far a value lies outside its range, or 0 within the tolerance.
double MissOf(double value, const Interval& range) {
  const double miss = std::max(range.lower - value, value - range.upper);
  return miss > dense::Tolerance(value) ? miss : 0;
}

}  // namespace

void SparseSimplex::LoadRanges() {
  const Program& program = *lp_->program;
  ranges_ = program.bounds();
  dense::Reserve(columns_, controls_);
  for (int j = 0; j < controls_; ++j) columns_[j].assign(1, {j, 1});
  for (int i = 0; i < program.rows().size(); ++i) {
    const auto& [form, range, name] = program.rows()[i];
    ranges_.push_back(
        {range.lower - row_offsets_[i] - lp_->slack, range.upper - row_offsets_[i] + lp_->slack});
    for (const Term& term : program.ControlTerms(form)) {
      columns_[term.index].push_back({controls_ + i, term.coefficient});
    }
  }
  values_.resize(ranges_.size());
  misses_.resize(ranges_.size());
  weights_.assign(ranges_.size(), 1);
  changes_.assign(ranges_.size(), 0);
  zeros_.assign(size_, 0);
}

void SparseSimplex::AppendNormal(const CutBasis::Constraint& constraint, SparseVectors& normals) {
  using enum CutBasis::Source;
  const Program& program = *lp_->program;
  if (constraint.source == kBound || constraint.source == kBox) {
    normals.Add({constraint.index, 1.0 * constraint.sign});
  } else if (constraint.source == kRow) {
    for (const Term& term : program.ControlTerms(program.rows()[constraint.index].form)) {
      normals.Add({term.index, constraint.sign * term.coefficient});
    }
  } else {
    Normal(constraint, entering_);
    for (int j = 0; j < size_; ++j) {
      if (entering_[j] != 0) normals.Add({j, entering_[j]});
    }
  }
  normals.End();
}

// Each equation takes the place of the bound on its widest control that no earlier one holds. The
// other controls go to the ends that are then cheaper.
bool SparseSimplex::Crash(CutBasis& basis) {
  const Program& program = *lp_->program;
  const auto width = [&](int j) { return ranges_[j].upper - ranges_[j].lower; };
  ChooseColdBasis(basis);
  std::vector<bool> held(controls_);
  for (int i = 0; i < program.rows().size(); ++i) {
    if (width(controls_ + i) != 0) continue;
    int widest = -1;
    for (const auto& [j, entry] : program.ControlTerms(program.rows()[i].form)) {
      const bool fresh = !held[j] && std::abs(entry) >= kLeastCrashPivot;
      if (fresh && (widest < 0 || width(j) > width(widest))) widest = j;
      held[j] = true;
    }
    if (widest < 0) continue;
    basis.active[widest] = {.source = CutBasis::Source::kRow, .equality = true, .index = i};
  }
  if (!Refresh(basis, true)) return false;
  ComputeDuals(objective_);
  for (int j = 0; j < controls_; ++j) {
    CutBasis::Constraint& bound = basis.active[j];
    if (bound.equality) continue;
    bound = BoundOf(j, std::abs(duals_[j]) < dual_tolerance_ ? 0 : bound.sign * duals_[j]);
  }
  return true;
}

bool SparseSimplex::Refresh(const CutBasis& basis, bool factorize) {
  normals_.Clear();
  for (const CutBasis::Constraint& constraint : basis.active) AppendNormal(constraint, normals_);
  if (factorize && !factors_.Factorize(normals_)) return false;
  for (int i = 0; i < size_; ++i) zeros_[i] = RightHandSide(basis.active[i]);
  factors_.Solve(zeros_.data(), primal_);
  const Program& program = *lp_->program;
  for (int i = 0; i < ranges_.size(); ++i) {
    values_[i] = i < controls_ ? primal_[i]
                               : program.Controlled(program.rows()[i - controls_].form, primal_);
    misses_[i] = MissOf(values_[i], ranges_[i]);
  }
  return true;
}

// Raises each dual by a little, and by another amount for each, which leaves the basis feasible.
void SparseSimplex::Perturb(const CutBasis& basis) {
  perturbed_.assign(objective_, objective_ + size_);
  double share = 0;
  for (int i = 0; i < size_; ++i) {
    share += std::numbers::phi - 1;
    if (share >= 1) share -= 1;
    if (basis.active[i].equality) continue;
    AddSparse(kPerturbation * dual_tolerance_ * (1 + share), normals_[i], perturbed_.data());
  }
}

void SparseSimplex::ComputeDuals(const double* objective) {
  std::copy_n(objective, size_, zeros_.data());
  factors_.Coordinates(zeros_.data(), duals_);
}

SparseSimplex::Violation SparseSimplex::FindViolatedRange() const {
  int worst = -1;
  double score = 0;
  for (int i = 0; i < misses_.size(); ++i) {
    if (misses_[i] * misses_[i] <= score * weights_[i]) continue;
    score = misses_[i] * misses_[i] / weights_[i];
    worst = i;
  }
  if (worst < 0) return {};
  const bool bound = worst < controls_;
  return {{.source = bound ? CutBasis::Source::kBound : CutBasis::Source::kRow,
           .sign = static_cast<int8_t>(values_[worst] < ranges_[worst].lower ? 1 : -1),
           .equality = ranges_[worst].lower == ranges_[worst].upper,
           .index = bound ? worst : worst - controls_},
          misses_[worst]};
}

// Harris's ratio test on `coordinates_`, whose nonzeros it lists.
int SparseSimplex::ChooseLeaving(const CutBasis& basis) {
  nonzeros_.clear();
  double longest_step = kInfinity;
  for (int i = 0; i < size_; ++i) {
    if (std::abs(coordinates_[i]) < kLeastEntry) continue;
    nonzeros_.push_back({i, coordinates_[i]});
    if (coordinates_[i] < kLeastSparsePivot || basis.active[i].equality) continue;
    longest_step =
        std::min(longest_step, (std::max(duals_[i], 0.0) + dual_tolerance_) / coordinates_[i]);
  }
  int leaving = -1;
  double pivot = kLeastSparsePivot;
  for (const auto& [i, coordinate] : nonzeros_) {
    if (coordinate < pivot || basis.active[i].equality) continue;
    if (duals_[i] > longest_step * coordinate) continue;
    leaving = i;
    pivot = coordinate;
  }
  return leaving;
}

bool SparseSimplex::Enter(const Violation& violation, CutBasis& basis) {
  entering_normal_.Clear();
  AppendNormal(violation.constraint, entering_normal_);
  AddSparse(1, entering_normal_[0], zeros_.data());
  factors_.Coordinates(zeros_.data(), coordinates_);
  const int leaving = ChooseLeaving(basis);
  if (leaving < 0) return false;
  const double step = std::max(duals_[leaving], 0.0) / coordinates_[leaving];
  AddSparse(-step, nonzeros_, duals_);
  duals_[leaving] = step;
  factors_.Replace(leaving, nonzeros_);
  Advance(violation, leaving, std::exchange(basis.active[leaving], violation.constraint));
  return true;
}

// Moves the solution onto the new constraint, along the others that are active.
void SparseSimplex::Advance(const Violation& violation, int leaving,
                            const CutBasis::Constraint& left) {
  const auto range_of = [&](const CutBasis::Constraint& constraint) {
    using enum CutBasis::Source;
    if (constraint.source == kRow) return controls_ + constraint.index;
    return constraint.source == kBound ? constraint.index : -1;
  };
  double* direction = entering_;
  zeros_[leaving] = 1;
  factors_.Solve(zeros_.data(), direction);
  changed_.clear();
  for (int j = 0; j < size_; ++j) {
    if (std::abs(direction[j]) < kLeastEntry) continue;
    primal_[j] += violation.amount * direction[j];
    if (j >= controls_) continue;
    for (const auto& [range, entry] : columns_[j]) {
      changed_.push_back(range);
      changes_[range] += entry * direction[j];
    }
  }
  const int entered = range_of(violation.constraint);
  const double weight = entered < 0 ? 1 : weights_[entered];
  if (range_of(left) >= 0) weights_[range_of(left)] = 1;
  for (const int i : changed_) {
    const double change = std::exchange(changes_[i], 0);
    if (change == 0) continue;
    values_[i] += violation.amount * change;
    misses_[i] = MissOf(values_[i], ranges_[i]);
    weights_[i] = std::max(weights_[i], change * change * weight);
  }
  if (weight > kLargestDevexWeight) std::ranges::fill(weights_, 1);
}

// After a Refresh, whose normals are at hand.
bool SparseSimplex::Verified(const CutBasis& basis) {
  ComputeDuals(objective_);
  return Certified(basis, [&](int i, double* residual) {
    AddSparse(-duals_[i], normals_[i], residual);
    return SparseDot(normals_[i], primal_);
  });
}

CutSimplex::Result SparseSimplex::Solve(const StageLp& lp, CutBasis& basis,
                                        StageSolution& solution) {
  Load(lp);
  LoadRanges();
  bool going = (basis.active.size() == size_ || Crash(basis)) && Refresh(basis, true);
  if (going) {
    Perturb(basis);
    ComputeDuals(perturbed_.data());
  }
  bool moved = false;  // Since the last Refresh.
  for (int pivots_left = dense::MostPivots(2 * size_); going && pivots_left > 0; --pivots_left) {
    Violation violation = FindViolatedRange();
    if (violation.amount == 0) violation = FindViolatedPlane();
    if (violation.amount == 0 && std::exchange(moved, false)) {
      going = Refresh(basis, false);
      continue;
    }
    if (violation.amount == 0 && Verified(basis)) return Report(basis, solution);
    moved = violation.amount > 0 && Enter(violation, basis);
    if (moved && factors_.replacements() < kReplacementsPerFactorization) continue;
    moved = false;
    going = factors_.replacements() > 0 && Refresh(basis, true);
    if (going) ComputeDuals(perturbed_.data());
  }
  basis.active.clear();
  return Result::kGaveUp;
}

}  // namespace storval
