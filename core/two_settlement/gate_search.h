#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/two_settlement/commitment_rules.h"
#include "core/two_settlement/cut_sweep.h"

namespace storval::two_settlement {

// Seeks the best commitment in one node of a gate by cutting planes, and bounds the value before
// the gate. Not thread-safe. Everything is borrowed.
class GateSearch {
 public:
  // `start` is an allowed commitment, as due segments, to try first.
  GateSearch(const Problem& problem, const Grids& grids, const Round& round, int node,
             const CommitmentRules& rules, double typical_price,
             std::optional<std::vector<double>> start);

  struct Effort {
    double tolerance = 0;  // Between the bounds and the best trials, on the levels' average.
    int most_sweeps = 0;
    absl::FunctionRef<absl::Status()> poll;
  };
  // Appends to `bounds` a cut on the value before the gate for each trial level, close to that
  // value at the `open` segments. `next` has those of the next gate, which may only ever fall.
  absl::Status Tighten(std::span<const double> open, std::span<const std::vector<Cut>> next,
                       const Effort& effort, std::vector<Cut>& bounds);

  // The last search's best trial, on the levels' average. Absent if none has kept the rules.
  const std::optional<std::vector<double>>& best() const { return best_; }
  // What it found for that trial, and for its first, which was the best of the search before.
  double best_value() const { return best_value_; }
  double first_value() const { return first_value_; }
  int64_t lp_solves() const { return lp_solves_; }

 private:
  struct AtLevel {
    double level;
    BundleLp lp;
    std::vector<Cut> cuts;  // One for each of its planes, without the due segments.
    double best_value = 0;
    std::vector<double> best_trial;
    bool solved = false;
  };

  void Try(std::span<const double> open, const std::vector<double>& due, bool allowed,
           std::span<const std::vector<Cut>> next);
  // A plane's constant, at the `open` segments.
  double Height(const Cut& cut, double level, std::span<const double> open) const;
  void Add(Cut cut, std::span<const double> open, AtLevel& at) const;
  Cut Bound(const AtLevel& at) const;
  // The quantities at `step` of the way from `due` to the LP's, with their segments filled in
  // order.
  std::vector<double> Towards(const AtLevel& at, std::vector<double> due, double step) const;

  const Problem& problem_;
  const Round& round_;
  double unit_mwh_;
  double unit_money_;
  int variables_;
  CutSweep sweep_;
  double step_;
  std::vector<AtLevel> levels_;
  std::optional<std::vector<double>> best_;
  double best_value_ = 0;
  double first_value_ = 0;
  int64_t lp_solves_ = 0;
};

}  // namespace storval::two_settlement
