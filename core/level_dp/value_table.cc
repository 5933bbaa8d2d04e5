#include "core/level_dp/value_table.h"

#include <cmath>

#include "core/base/field_checker.h"

namespace storval::level_dp {
namespace {

template <typename Number>
bool AllWithin(const std::vector<Number>& numbers, double largest) {
  return std::ranges::all_of(numbers, [&](Number number) { return std::abs(number) <= largest; });
}

}  // namespace

void ValueTable::Write(ByteWriter& writer) const {
  writer.Write<uint32_t>(grids.size());
  for (const std::vector<double>& grid : grids) writer.WriteArray<double>(grid);
  for (const Period& period : periods) {
    writer.Write<uint32_t>(period.grid);
    writer.WriteArray<float>(period.slopes);
    writer.WriteArray<double>(period.anchors);
  }
}

absl::StatusOr<ValueTable> ValueTable::Read(const PriceChain& chain, ByteReader& reader) {
  constexpr double kLargestValue = 1e200;
  const auto damaged = [] { return absl::DataLossError("the stored value functions are damaged"); };
  ValueTable table;
  const auto grid_count = reader.Read<uint32_t>();
  if (grid_count > chain.periods.size()) return damaged();
  for (uint32_t i = 0; i < grid_count; ++i) {
    const std::vector<double>& grid = table.grids.emplace_back(reader.ReadArray<double>());
    if (grid.size() < 2 || !AllWithin(grid, kLargestInput) || !std::ranges::is_sorted(grid)) {
      return damaged();
    }
  }
  for (int period = 1; period <= chain.periods.size(); ++period) {
    const auto grid = reader.Read<uint32_t>();
    if (grid >= grid_count) return damaged();
    Period& read = table.periods.emplace_back();
    read.grid = grid;
    read.slopes = reader.ReadArray<float>();
    read.anchors = reader.ReadArray<double>();
    const size_t nodes = chain.NodeCount(period);
    if (read.slopes.size() != nodes * (table.grids[grid].size() - 1) ||
        read.anchors.size() != nodes || !AllWithin(read.slopes, 2 * kSteepest) ||
        !AllWithin(read.anchors, kLargestValue)) {
      return damaged();
    }
  }
  return table;
}

size_t ValueTable::MemoryBytes() const {
  size_t bytes = sizeof(*this);
  for (const std::vector<double>& grid : grids) {
    bytes += sizeof(std::vector<double>) + sizeof(double) * grid.size();
  }
  for (const Period& period : periods) {
    bytes += sizeof(period) + sizeof(float) * period.slopes.size() +
             sizeof(double) * period.anchors.size();
  }
  return bytes;
}

}  // namespace storval::level_dp
