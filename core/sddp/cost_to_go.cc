#include "core/sddp/cost_to_go.h"

namespace storval {

void WriteCostToGo(const CostToGo& cost_to_go, ByteWriter& writer) {
  for (const std::vector<FutureCost>& step : cost_to_go) {
    for (const FutureCost& future : step) {
      future.cuts.Write(writer);
      future.limits.Write(writer);
    }
  }
}

std::optional<CostToGo> ReadCostToGo(const std::vector<StepShape>& shapes, int time,
                                     ByteReader& reader) {
  CostToGo cost_to_go;
  for (const auto [parents, states] : shapes) {
    for (FutureCost& future : cost_to_go.emplace_back(parents)) {
      for (Planes* planes : {&future.cuts, &future.limits}) {
        std::optional<Planes> read = Planes::Read(states, time, reader);
        if (!read) return std::nullopt;
        *planes = *std::move(read);
      }
    }
  }
  return cost_to_go;
}

size_t MemoryBytes(const CostToGo& cost_to_go) {
  size_t bytes = 0;
  for (const std::vector<FutureCost>& step : cost_to_go) {
    for (const auto& [cuts, limits] : step) bytes += cuts.MemoryBytes() + limits.MemoryBytes();
  }
  return bytes;
}

}  // namespace storval
