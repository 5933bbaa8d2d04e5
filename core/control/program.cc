#include "core/control/program.h"

#include <algorithm>
#include <cmath>

namespace storval {

Expression& Expression::operator+=(const Expression& other) {
  terms_.insert(terms_.end(), other.terms_.begin(), other.terms_.end());
  constant_ += other.constant_;
  return *this;
}

Expression& Expression::operator*=(double factor) {
  for (Term& term : terms_) term.coefficient *= factor;
  constant_ *= factor;
  return *this;
}

Expression Program::State(int index) const {
  Expression variable;
  variable.terms_.push_back({index, 1});
  return variable;
}

Expression Program::AddControl(Interval bounds) {
  bounds_.push_back(bounds);
  return Control(control_count() - 1);
}

void Program::Constrain(const Expression& expression, Interval range, int name) {
  if (range.lower == -kInfinity && range.upper == kInfinity) return;
  Form form = Keep(expression);
  const std::span terms(terms_.data() + form.begin, terms_.data() + form.end);
  double largest = 0;
  for (const Term& term : terms) largest = std::max(largest, std::abs(term.coefficient));
  // A power of two scales without rounding.
  const double scale = largest < 1e-100 ? 1 : std::ldexp(1.0, -std::ilogb(largest));
  for (Term& term : terms) term.coefficient *= scale;
  range = {(range.lower - form.constant) * scale, (range.upper - form.constant) * scale};
  form.constant = 0;
  rows_.push_back({form, range, name});
}

Expression Program::Name(const Expression& expression, Interval bounds, int name) {
  Expression control = AddControl(bounds);
  Constrain(expression - control, {0, 0}, name);
  return control;
}

Expression Program::Greatest(std::span<const Expression> pieces) {
  if (pieces.size() == 1) return pieces[0];
  // An excess over the first piece has a bound to start the simplex method from.
  Expression greatest = pieces[0] + AddControl({.lower = 0});
  for (const Expression& piece : pieces.subspan(1)) Constrain(greatest - piece, {.lower = 0});
  return greatest;
}

Program::Form Program::Keep(const Expression& expression) {
  auto sorted = expression.terms_;
  std::ranges::sort(sorted, [](const Term& left, const Term& right) {
    return std::tie(left.index, left.coefficient) < std::tie(right.index, right.coefficient);
  });
  const int begin = terms_.size();
  Form form{.begin = begin, .split = begin, .constant = expression.constant_};
  for (auto term = sorted.begin(); term != sorted.end();) {
    Term sum{.index = term->index};
    for (; term != sorted.end() && term->index == sum.index; ++term) {
      sum.coefficient += term->coefficient;
    }
    if (sum.coefficient == 0) continue;
    if (sum.index < states_) {
      ++form.split;
    } else {
      sum.index -= states_;
    }
    terms_.push_back(sum);
  }
  form.end = terms_.size();
  return form;
}

Expression Program::Restate(const Form& form) const {
  Expression expression(form.constant);
  for (const Term& term : StateTerms(form)) expression.terms_.push_back(term);
  for (const Term& term : ControlTerms(form)) {
    expression.terms_.push_back({states_ + term.index, term.coefficient});
  }
  return expression;
}

double Program::Evaluate(const Expression& expression, const double* state,
                         const double* controls) const {
  double sum = expression.constant_;
  for (const auto& [index, coefficient] : expression.terms_) {
    sum += coefficient * (index < states_ ? state[index] : controls[index - states_]);
  }
  return sum;
}

size_t Program::MemoryBytes() const {
  return sizeof *this + sizeof(Term) * terms_.capacity() + sizeof(Interval) * bounds_.capacity() +
         sizeof(Row) * rows_.capacity() + sizeof(Form) * (next_.capacity() + outputs_.capacity());
}

double Program::Magnitude() const {
  double largest = 0;
  const auto include = [&](const Interval& range) {
    for (const double end : {range.lower, range.upper}) {
      if (std::isfinite(end)) largest = std::max(largest, std::abs(end));
    }
  };
  for (const Interval& range : bounds_) include(range);
  for (const Row& row : rows_) include(row.range);
  for (const Form& form : next_) include({.lower = form.constant});
  return largest;
}

}  // namespace storval
