#include "core/lp/cut_simplex.h"

#include <algorithm>
#include <cmath>

#include "core/lp/dense.h"

// Row i of the inverse is the direction that lifts z off active constraint i and no other.

namespace storval {

using Source = CutBasis::Source;

// Dividing by a smaller pivot would leave the inverse too few digits.
constexpr double kLeastPivot = 1e-9;
// Each update adds rounding to the inverse, so it is computed afresh after about this many.
constexpr int kUpdatesPerInversion = 64;

void CutBasis::Renumber(const std::vector<int>& new_index) {
  for (Constraint& constraint : active) {
    if (constraint.source != Source::kCut) continue;
    constraint.index = new_index[constraint.index];
    if (constraint.index < 0) return active.clear();
  }
}

void CutSimplex::Load(const StageLp& lp) {
  const Program& program = *lp.program;
  lp_ = &lp;
  size_ = controls_ = program.control_count();
  dense::Reserve(futures_, lp.futures.size());
  for (int f = 0; f < lp.futures.size(); ++f) {
    futures_[f].variable = lp.futures[f].cost->cuts.empty() ? -1 : size_++;
  }
  const int rows = program.rows().size();
  const int next_count = program.next().size();
  objective_ = dense::Reserve(scratch_, 5 * size_ + rows + next_count + 1);
  primal_ = objective_ + size_;
  duals_ = primal_ + size_;
  entering_ = duals_ + size_;
  coordinates_ = entering_ + size_;
  row_offsets_ = coordinates_ + size_;
  next_offsets_ = row_offsets_ + rows;

  std::fill_n(objective_, size_, 0.0);
  double largest_cost = 1;
  for (const Term& term : program.ControlTerms(program.cost())) {
    objective_[term.index] = term.coefficient;
    largest_cost = std::max(largest_cost, std::abs(term.coefficient));
  }
  dual_tolerance_ = kDualTolerance * largest_cost;
  for (int i = 0; i < rows; ++i) {
    row_offsets_[i] = program.Fixed(program.rows()[i].form, lp.state.data());
  }
  fixed_next_.clear();
  moving_next_.clear();
  for (int i = 0; i < next_count; ++i) {
    const Program::Form& form = program.next()[i];
    next_offsets_[i] = program.Fixed(form, lp.state.data());
    if (form.split < form.end) {
      moving_next_.push_back({i, 0});
    } else if (next_offsets_[i] != 0) {
      fixed_next_.push_back({i, next_offsets_[i]});
    }
  }
  shares_heights_ = !fixed_next_.empty();
  for (int f = 0; f < lp.futures.size(); ++f) {
    if (futures_[f].variable < 0) continue;
    objective_[futures_[f].variable] = lp.futures[f].weight;
    if (shares_heights_) lp.futures[f].cost->cuts.Heights(fixed_next_, futures_[f].heights);
  }
}

const Planes& CutSimplex::PlanesOf(const CutBasis::Constraint& constraint) const {
  const FutureCost& future = *lp_->futures[constraint.future].cost;
  return constraint.source == Source::kCut ? future.cuts : future.feasibility_cuts;
}

double CutSimplex::RightHandSide(const CutBasis::Constraint& constraint) const {
  const auto end = [&](const Interval& range) {
    return constraint.sign > 0 ? range.lower : -range.upper;
  };
  const int index = constraint.index;
  switch (constraint.source) {
    case Source::kBound:
      return end(lp_->program->bounds()[index]);
    case Source::kBox:
      return -lp_->box;
    case Source::kRow:
      return end(lp_->program->rows()[index].range) - constraint.sign * row_offsets_[index] -
             lp_->slack;
    case Source::kCut:
      if (shares_heights_) {
        double height = futures_[constraint.future].heights[index];
        for (const Term& next : moving_next_) {
          height += PlanesOf(constraint).Slope(index, next.index) * next_offsets_[next.index];
        }
        return height;
      }
      return PlanesOf(constraint).Height(index, next_offsets_);
    case Source::kFeasibilityCut:
      return PlanesOf(constraint).Height(index, next_offsets_) - lp_->slack;
  }
  return 0;
}

void CutSimplex::Normal(const CutBasis::Constraint& constraint, double* normal) const {
  const Program& program = *lp_->program;
  std::fill_n(normal, size_, 0.0);
  if (constraint.source == Source::kBound || constraint.source == Source::kBox) {
    normal[constraint.index] = constraint.sign;
  } else if (constraint.source == Source::kRow) {
    for (const Term& term : program.ControlTerms(program.rows()[constraint.index].form)) {
      normal[term.index] = constraint.sign * term.coefficient;
    }
  } else {
    const Planes& planes = PlanesOf(constraint);
    for (const Term& next : moving_next_) {
      const double slope = planes.Slope(constraint.index, next.index);
      for (const Term& term : program.ControlTerms(program.next()[next.index])) {
        normal[term.index] -= slope * term.coefficient;
      }
    }
    if (constraint.source == Source::kCut) normal[futures_[constraint.future].variable] = 1;
  }
}

CutBasis::Constraint CutSimplex::BoundOf(int control, double reduced_cost) const {
  const Interval& bounds = lp_->program->bounds()[control];
  const bool low = reduced_cost == 0 ? std::isfinite(bounds.lower) : reduced_cost > 0;
  const bool finite = std::isfinite(low ? bounds.lower : bounds.upper);
  return {.source = finite ? Source::kBound : Source::kBox,
          .sign = static_cast<int8_t>(low ? 1 : -1),
          .equality = bounds.lower == bounds.upper,
          .index = control};
}

// Each future's newest cut, and each control at the bound that is best under those cuts.
void CutSimplex::ChooseColdBasis(CutBasis& basis) {
  basis.active.resize(size_);
  double* reduced_costs = coordinates_;
  std::copy_n(objective_, size_, reduced_costs);
  for (int f = 0; f < lp_->futures.size(); ++f) {
    const int variable = futures_[f].variable;
    if (variable < 0) continue;
    basis.active[variable] = {.source = Source::kCut,
                              .future = static_cast<uint8_t>(f),
                              .index = lp_->futures[f].cost->cuts.size() - 1};
    Normal(basis.active[variable], entering_);
    dense::AddScaled(-objective_[variable], entering_, reduced_costs, size_);
  }
  for (int i = 0; i < controls_; ++i) basis.active[i] = BoundOf(i, reduced_costs[i]);
}

bool CutSimplex::StartCold(CutBasis& basis) {
  ChooseColdBasis(basis);
  basis.matrices.resize(2 * size_ * size_);
  for (int i = 0; i < size_; ++i) Normal(basis.active[i], basis.matrices.data() + i * size_);
  return Refresh(basis, true);
}

bool CutSimplex::Refresh(CutBasis& basis, bool invert) {
  double* inverse = basis.matrices.data() + size_ * size_;
  if (invert) {
    if (!dense::Invert(basis.matrices.data(), inverse, size_)) return false;
    basis.updates = 0;
  }
  std::fill_n(primal_, size_, 0.0);
  for (int i = 0; i < size_; ++i) {
    dense::AddScaled(RightHandSide(basis.active[i]), inverse + i * size_, primal_, size_);
    duals_[i] = dense::Dot(objective_, inverse + i * size_, size_);
  }
  return true;
}

CutSimplex::Violation CutSimplex::FindViolatedRow() const {
  const Program& program = *lp_->program;
  Violation worst;
  const auto check = [&](Source source, int index, double value, const Interval& range,
                         double slack) {
    const double below = range.lower - value;
    const double amount = std::max(below, value - range.upper) - slack;
    if (amount <= worst.amount || amount <= dense::Tolerance(value)) return;
    worst = {{.source = source,
              .sign = static_cast<int8_t>(below > 0 ? 1 : -1),
              .equality = range.lower == range.upper && slack == 0,
              .index = index},
             amount};
  };
  for (int i = 0; i < controls_; ++i) check(Source::kBound, i, primal_[i], program.bounds()[i], 0);
  for (int i = 0; i < program.rows().size(); ++i) {
    const Program::Row& row = program.rows()[i];
    check(Source::kRow, i, row_offsets_[i] + program.Controlled(row.form, primal_), row.range,
          lp_->slack);
  }
  return worst;
}

CutSimplex::Violation CutSimplex::FindViolatedPlane() {
  const Program& program = *lp_->program;
  double magnitude = 0;
  for (Term& next : moving_next_) {
    next.coefficient =
        next_offsets_[next.index] + program.Controlled(program.next()[next.index], primal_);
    magnitude += std::abs(next.coefficient);
  }
  for (int f = 0; f < lp_->futures.size(); ++f) {
    const auto future = static_cast<uint8_t>(f);
    const auto& [cuts, feasibility_cuts] = *lp_->futures[f].cost;
    if (!feasibility_cuts.empty()) {
      absl::InlinedVector<Term, 8> point(fixed_next_.begin(), fixed_next_.end());
      point.insert(point.end(), moving_next_.begin(), moving_next_.end());
      const HighestPlane worst = feasibility_cuts.Highest(point);
      if (const double amount = worst.height - lp_->slack; amount > dense::Tolerance(magnitude)) {
        return {{.source = Source::kFeasibilityCut, .future = future, .index = worst.index},
                amount};
      }
    }
    if (cuts.empty()) continue;
    const HighestPlane cut = shares_heights_ ? cuts.HighestAbove(futures_[f].heights, moving_next_)
                                             : cuts.Highest(moving_next_);
    const double amount = cut.height - primal_[futures_[f].variable];
    if (amount > dense::Tolerance(std::abs(cut.height) + magnitude)) {
      return {{.source = Source::kCut, .future = future, .index = cut.index}, amount};
    }
  }
  return {};
}

// Harris's ratio test: of the constraints that may leave within the tolerance, the steadiest does.
bool CutSimplex::Exchange(const Violation& violation, CutBasis& basis) {
  double* inverse = basis.matrices.data() + size_ * size_;
  Normal(violation.constraint, entering_);
  double longest_step = kInfinity;
  const bool bound = violation.constraint.source == Source::kBound;
  const int first = bound ? violation.constraint.index : 0;
  for (int i = 0; i < size_; ++i) {
    coordinates_[i] = dense::Dot(entering_ + first, inverse + i * size_ + first, bound ? 1 : size_);
    if (coordinates_[i] < kLeastPivot || basis.active[i].equality) continue;
    longest_step =
        std::min(longest_step, (std::max(duals_[i], 0.0) + dual_tolerance_) / coordinates_[i]);
  }
  int leaving = -1;
  double pivot = kLeastPivot;
  for (int i = 0; i < size_; ++i) {
    if (coordinates_[i] < pivot || basis.active[i].equality) continue;
    if (duals_[i] > longest_step * coordinates_[i]) continue;
    leaving = i;
    pivot = coordinates_[i];
  }
  if (leaving < 0) return false;
  dense::Pivot(inverse, coordinates_, leaving, size_);
  const double step = duals_[leaving] / pivot;
  dense::AddScaled(-step, coordinates_, duals_, size_);
  duals_[leaving] = step;
  dense::AddScaled(violation.amount, inverse + leaving * size_, primal_, size_);
  std::copy_n(entering_, size_, basis.matrices.data() + leaving * size_);
  basis.active[leaving] = violation.constraint;
  ++basis.updates;
  return true;
}

CutSimplex::Result CutSimplex::Report(const CutBasis& basis, StageSolution& solution) const {
  const Program& program = *lp_->program;
  Result result = Result::kOptimal;
  solution.row_duals.assign(program.rows().size(), 0);
  solution.next_slopes.assign(program.next().size(), 0);
  double dual_value = program.Fixed(program.cost(), lp_->state.data());
  solution.maybe_tied = false;
  for (int i = 0; i < size_; ++i) {
    const CutBasis::Constraint& constraint = basis.active[i];
    solution.maybe_tied |= std::abs(duals_[i]) <= kCertificateTolerance;
    if (constraint.source == Source::kBox) {
      if (std::abs(duals_[i]) > dual_tolerance_) return Result::kGaveUp;
      result = Result::kOptimalAtBox;
      continue;
    }
    dual_value += duals_[i] * RightHandSide(constraint);
    if (constraint.source == Source::kRow) {
      solution.row_duals[constraint.index] += constraint.sign * duals_[i];
    } else if (constraint.source != Source::kBound) {
      const Planes& planes = PlanesOf(constraint);
      planes.Touch(constraint.index, lp_->iteration);
      for (int state = 0; state < planes.dimension(); ++state) {
        solution.next_slopes[state] += duals_[i] * planes.Slope(constraint.index, state);
      }
    }
  }
  solution.kind = StageSolution::Kind::kOptimal;
  solution.value = dual_value;
  solution.controls.resize(controls_);
  for (int i = 0; i < controls_; ++i) {
    solution.controls[i] =
        std::clamp(primal_[i], program.bounds()[i].lower, program.bounds()[i].upper);
  }
  solution.Apply(program, lp_->state);
  solution.Differentiate(program);
  return result;
}

CutSimplex::Result CutSimplex::Solve(const StageLp& lp, CutBasis& basis, StageSolution& solution) {
  if (lp.program->control_count() + lp.futures.size() > kMostVariables) return Result::kGaveUp;
  Load(lp);
  const bool warm = basis.active.size() == size_ && size_ > 0;
  bool going = warm ? Refresh(basis, basis.updates > kUpdatesPerInversion) : StartCold(basis);
  const auto apply = [&](int i, double* residual) {
    const double* normal = basis.matrices.data() + i * size_;
    dense::AddScaled(-duals_[i], normal, residual, size_);
    return dense::Dot(normal, primal_, size_);
  };
  for (int pivots_left = dense::MostPivots(2 * size_); going && pivots_left > 0; --pivots_left) {
    Violation violation = FindViolatedRow();
    if (violation.amount == 0) violation = FindViolatedPlane();
    if (violation.amount == 0 && Certified(basis, apply)) return Report(basis, solution);
    if (violation.amount > 0 && Exchange(violation, basis)) {
      if (basis.updates > 2 * kUpdatesPerInversion) going = Refresh(basis, true);
    } else {
      going = basis.updates > 0 && Refresh(basis, true);
    }
  }
  basis.active.clear();
  return Result::kGaveUp;
}

}  // namespace storval
