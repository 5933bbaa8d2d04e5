#include <algorithm>
#include <cmath>
#include <functional>

#include "core/two_settlement/policy.h"

namespace storval::two_settlement {
namespace {

// A policy is its grids, then its gates.
enum PolicyField { kGridField = kFirstEngineField, kGateField };
enum GridField { kPeriodsField = 1, kLevelsField };
enum GateField { kScheduleField = 1, kChoicesField, kOpenField };
enum OpenField { kQuantitiesField = 1, kValuesField };

bool AllFinite(std::span<const double> numbers) {
  return std::ranges::all_of(numbers, [](double number) { return std::isfinite(number); });
}

std::vector<double> Flattened(const Table& table) {
  std::vector<double> numbers;
  for (int node = 0; node < table.nodes(); ++node) {
    numbers.insert(numbers.end(), table[node], table[node] + table.levels());
  }
  return numbers;
}

bool ReadGrids(const Problem& problem, TaggedReader& reader, Grids& grids) {
  bool sound = true;
  const auto read = [&](TaggedReader& fields) {
    const size_t periods = fields.ReadInteger(kPeriodsField);
    const auto grid = std::make_shared<const level_dp::Grid>(
        level_dp::Grid{fields.ReadArray<double>(kLevelsField)});
    sound &= grids.size() + periods <= problem.periods() + 1 && grid->levels.size() >= 2 &&
             AllFinite(grid->levels) && std::ranges::is_sorted(grid->levels);
    if (sound) grids.insert(grids.end(), periods, grid);
  };
  while (sound && reader.ReadMessage(kGridField, read)) {
  }
  return sound && grids.size() == problem.periods() + 1;
}

bool ReadGate(const Round& round, int levels, TaggedReader& reader, Policy::AtGate& gate) {
  bool sound = true;
  const auto read_schedule = [&](TaggedReader& fields) {
    const Quantities& mw = gate.schedules.emplace_back(fields.ReadArray<double>(kQuantitiesField));
    sound &= mw.size() == round.delivery.size() && AllFinite(mw);
  };
  while (reader.ReadMessage(kScheduleField, read_schedule)) {
  }
  gate.schedule_of_node = reader.ReadArray<int32_t>(kChoicesField);
  sound &= gate.schedule_of_node.size() == round.odds.size() &&
           std::ranges::all_of(gate.schedule_of_node,
                               [&](int i) { return i >= 0 && i < gate.schedules.size(); });
  const auto read_values = [&](TaggedReader& fields) {
    const Quantities open = fields.ReadArray<double>(kQuantitiesField);
    const std::vector<double> values = fields.ReadArray<double>(kValuesField);
    sound &= AllFinite(open) && AllFinite(values) && values.size() == round.odds.size() * levels;
    if (!sound) return;
    Table& table = gate.values[open];
    table.Reset(round.odds.size(), levels);
    for (int node = 0; node < table.nodes(); ++node) {
      std::copy_n(values.begin() + node * levels, levels, table[node]);
    }
  };
  while (reader.ReadMessage(kOpenField, read_values)) {
  }
  return sound;
}

}  // namespace

size_t Policy::MemoryBytes() const {
  size_t numbers = 2 * grids.size();
  for (int period = 0; period < grids.size(); ++period) {
    if (period == 0 || grids[period] != grids[period - 1]) {
      numbers += grids[period]->levels.size() + grids[period]->touches.size();
    }
  }
  for (const AtGate& gate : gates) {
    for (const Quantities& schedule : gate.schedules) numbers += schedule.size();
    for (const auto& [open, table] : gate.values)
      numbers += open.size() + table.nodes() * table.levels();
  }
  return numbers * sizeof(double);
}

void Policy::Write(TaggedWriter& writer) const {
  for (auto first = grids.begin(); first != grids.end();) {
    const auto end = std::find_if(first, grids.end(), [&](auto& grid) { return grid != *first; });
    writer.WriteMessage(kGridField, [&](TaggedWriter& fields) {
      fields.WriteInteger(kPeriodsField, end - first);
      fields.WriteArray<double>(kLevelsField, (*first)->levels);
    });
    first = end;
  }
  for (const AtGate& gate : gates) {
    writer.WriteMessage(kGateField, [&](TaggedWriter& of_gate) {
      for (const Quantities& schedule : gate.schedules) {
        of_gate.WriteMessage(kScheduleField, [&](TaggedWriter& fields) {
          fields.WriteArray<double>(kQuantitiesField, schedule);
        });
      }
      of_gate.WriteArray<int32_t>(kChoicesField, gate.schedule_of_node);
      for (const auto& entry : gate.values) {
        of_gate.WriteMessage(kOpenField, [&](TaggedWriter& fields) {
          fields.WriteArray<double>(kQuantitiesField, entry.first);
          fields.WriteArray<double>(kValuesField, Flattened(entry.second));
        });
      }
    });
  }
}

absl::StatusOr<Policy> Policy::Read(const Problem& problem, TaggedReader& reader) {
  Policy policy;
  bool sound = ReadGrids(problem, reader, policy.grids);
  for (int round = 0; sound && round < problem.rounds().size(); ++round) {
    const Round& now = problem.rounds()[round];
    sound = false;
    reader.ReadMessage(kGateField, [&](TaggedReader& fields) {
      sound =
          ReadGate(now, policy.grids[now.gate]->levels.size(), fields, policy.gates.emplace_back());
    });
    // Without these, a decision would work back from the horizon's end.
    for (int i = 0; sound && round > 0 && i < policy.gates[round - 1].schedules.size(); ++i) {
      sound =
          policy.gates[round].values.contains(OpenAt(now, policy.gates[round - 1].schedules[i]));
    }
  }
  STORVAL_RETURN_IF_ERROR(reader.status());
  if (!sound) return DamagedPolicy();
  return policy;
}

}  // namespace storval::two_settlement
