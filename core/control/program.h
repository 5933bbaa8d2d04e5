#pragma once

#include <span>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "core/base/field_checker.h"

namespace storval {

struct Term {
  int index = 0;
  double coefficient = 0;
};

struct Interval {
  double lower = -kInfinity;
  double upper = kInfinity;
};

// An affine function of one Program's states and controls.
class Expression {
 public:
  Expression(double constant = 0) : constant_(constant) {}  // NOLINT(google-explicit-constructor)

  bool IsZero() const { return terms_.empty() && constant_ == 0; }
  Expression& operator+=(const Expression& other);
  Expression& operator*=(double factor);
  Expression& operator-=(const Expression& other) { return *this += -1 * other; }
  friend Expression operator+(Expression left, const Expression& right) { return left += right; }
  friend Expression operator-(Expression left, const Expression& right) { return left -= right; }
  friend Expression operator*(double factor, Expression right) { return right *= factor; }
  friend Expression operator/(Expression left, double divisor) { return left *= 1 / divisor; }

 private:
  friend class Program;
  absl::InlinedVector<Term, 4> terms_;  // The controls are numbered after the states.
  double constant_;
};

// What happens in one outcome of one step: given the states, choose bounded controls under linear
// constraints, pay a linear cost, and move to the next states.
class Program {
 public:
  // An Expression as it is kept, with the terms of the states before those of the controls.
  struct Form {
    int begin = 0;
    int split = 0;
    int end = 0;
    double constant = 0;
  };
  // Scaled so that its largest coefficient is about 1, with its constant moved into the range.
  struct Row {
    Form form;
    Interval range;
    int name = kUnnamed;
  };
  static constexpr int kUnnamed = -1;

  explicit Program(int states = 0) : states_(states) {}

  Expression State(int index) const;
  Expression Control(int index) const { return State(states_ + index); }
  Expression AddControl(Interval bounds);
  // `name` indexes ControlProblem::constraint_names.
  void Constrain(const Expression& expression, Interval range, int name = kUnnamed);
  // A new control that equals `expression`, so that later rows need not repeat its terms.
  Expression Name(const Expression& expression, Interval bounds, int name = kUnnamed);
  // At least each piece, and equal to the greatest wherever less of it is better.
  Expression Greatest(std::span<const Expression> pieces);
  // The controls so far are trades: where several solutions are best, a policy keeps them small.
  void MarkTrades() { trades_ = control_count(); }
  // It spans many periods, so each of its many rows holds few of the controls.
  void MarkSparse() { sparse_ = true; }
  void SetBounds(int control, Interval bounds) { bounds_[control] = bounds; }
  // Something to report, which the solution does not depend on.
  void AddOutput(const Expression& expression) { outputs_.push_back(Keep(expression)); }
  void AddNextState(const Expression& expression) { next_.push_back(Keep(expression)); }
  void SetCost(const Expression& expression) { cost_ = Keep(expression); }

  int state_count() const { return states_; }
  int control_count() const { return bounds_.size(); }
  int trade_count() const { return trades_; }
  const std::vector<Interval>& bounds() const { return bounds_; }
  const std::vector<Row>& rows() const { return rows_; }
  const std::vector<Form>& next() const { return next_; }
  const Form& cost() const { return cost_; }
  const std::vector<Form>& outputs() const { return outputs_; }
  bool sparse() const { return sparse_; }

  std::span<const Term> StateTerms(const Form& form) const {
    return {terms_.data() + form.begin, terms_.data() + form.split};
  }
  // These count the controls from 0.
  std::span<const Term> ControlTerms(const Form& form) const {
    return {terms_.data() + form.split, terms_.data() + form.end};
  }
  // The part of a form that the controls cannot change.
  double Fixed(const Form& form, const double* state) const {
    double sum = form.constant;
    for (const Term& term : StateTerms(form)) sum += term.coefficient * state[term.index];
    return sum;
  }
  double Controlled(const Form& form, const double* controls) const {
    double sum = 0;
    for (const Term& term : ControlTerms(form)) sum += term.coefficient * controls[term.index];
    return sum;
  }
  double Evaluate(const Form& form, const double* state, const double* controls) const {
    return Fixed(form, state) + Controlled(form, controls);
  }
  double Evaluate(const Expression& expression, const double* state, const double* controls) const;
  // A form as an Expression again, for a program with the same states and first controls.
  Expression Restate(const Form& form) const;
  // The largest finite bound or constant.
  double Magnitude() const;
  size_t MemoryBytes() const;

 private:
  Form Keep(const Expression& expression);

  int states_;
  int trades_ = 0;
  std::vector<Term> terms_;
  std::vector<Interval> bounds_;
  std::vector<Row> rows_;
  std::vector<Form> next_;
  std::vector<Form> outputs_;
  Form cost_;
  bool sparse_ = false;
};

}  // namespace storval
