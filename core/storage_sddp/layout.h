#pragma once

#include <array>
#include <string>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "core/control/problem.h"

namespace storval {

// In the order of SDDP's state. Stored cuts depend on it, so a new kind must leave the others in
// their order. The open commitments follow the last, as their number changes.
enum class StateKind { kLevel, kCash, kThreshold, kReleasedToday, kPeak, kEnd };

// Numbers the states and the constraints that a site's components declare. Indices are final once
// all of them have.
class Layout {
 public:
  static constexpr int kAbsent = -1;

  // `owner` tells apart the states of one kind, such as each storage's level.
  void DeclareState(StateKind kind, int owner = 0) {
    auto& of_kind = indices_[static_cast<int>(kind)];
    if (owner >= of_kind.size()) of_kind.resize(owner + 1, kAbsent);
    of_kind[owner] = 0;
    state_count_ = 0;
    for (auto& each_kind : indices_) {
      for (int& index : each_kind) index = index == kAbsent ? kAbsent : state_count_++;
    }
  }
  int IndexOf(StateKind kind, int owner = 0) const {
    const auto& of_kind = indices_[static_cast<int>(kind)];
    return owner < of_kind.size() ? of_kind[owner] : kAbsent;
  }
  int state_count() const { return state_count_; }

  // For a constraint that an infeasible site may be told about: the likeliest culprit comes first.
  // Returns its name for Program::Constrain.
  int DeclareConstraint(std::string path, std::string description = "") {
    constraint_names_.push_back({std::move(path), std::move(description)});
    return constraint_names_.size() - 1;
  }
  const std::vector<ConstraintName>& constraint_names() const { return constraint_names_; }

 private:
  std::array<absl::InlinedVector<int, 2>, static_cast<int>(StateKind::kEnd)> indices_;
  int state_count_ = 0;
  std::vector<ConstraintName> constraint_names_;
};

}  // namespace storval
