#pragma once

#include <map>
#include <vector>

#include "core/base/tagged.h"
#include "core/two_settlement/certainty_equivalents.h"
#include "core/two_settlement/trade.h"
#include "core/two_settlement/upper_pass.h"

namespace storval::two_settlement {

// New commitments, MW, for a run of periods.
using Quantities = std::vector<double>;

// Commits by the node of the gate alone, and trades on the chords of its own value.
struct Policy {
  struct AtGate {
    std::vector<Quantities> schedules;  // For the round's periods.
    std::vector<int> schedule_of_node;
    // The values just before the gate, for what each earlier schedule leaves open.
    std::map<Quantities, Table> values;

    const Quantities& ScheduleOf(int node) const { return schedules[schedule_of_node[node]]; }
  };
  Grids grids;
  std::vector<AtGate> gates;  // One for each round.

  size_t MemoryBytes() const;
  void Write(TaggedWriter& writer) const;
  // DATA_LOSS if it is damaged, or does not fit the problem.
  static absl::StatusOr<Policy> Read(const Problem& problem, TaggedReader& reader);
};

// A policy's value at the grid's levels, whatever is committed. It works back from the next gate
// whose values the policy has, and keeps what it finds. Payments that were fixed at earlier gates
// are left out. Not thread-safe. Everything is borrowed.
class PolicyValues {
 public:
  PolicyValues(const Problem& problem, const Policy& policy) : problem_(problem), policy_(policy) {}

  // After the trade of `period`, with `committed` from the next period on: before its gate if it
  // has one, and after that.
  const Table& BeforeGate(int period, Quantities committed);
  const Table& AfterGate(int period, Quantities committed);

  // Frees the tables that are of no use at `period`.
  void MoveTo(int period);

 private:
  const Problem& problem_;
  const Policy& policy_;
  std::map<int, std::map<Quantities, Table>> before_gate_, after_gate_;
};

Quantities Joined(Quantities open, const Quantities& schedule);
// What a schedule of the round before leaves open at a round's gate.
Quantities OpenAt(const Round& round, const Quantities& earlier_schedule);
// Takes the first of `committed`, which is for `period`, and adds what was booked.
double TakeDeliveryMwh(const Problem& problem, int period, Quantities& committed);

// The chords through `values`. Their slopes are kept in `slopes`.
Future Chords(std::span<const double> levels, const double* values, std::vector<double>& slopes);

struct LowerPass {
  double bound = 0;  // The policy is worth at least this.
  Policy policy;
};
absl::StatusOr<LowerPass> BoundFromBelow(const Problem& problem, const Commitments& commitments,
                                         int resolution, level_dp::Poll poll);

}  // namespace storval::two_settlement
