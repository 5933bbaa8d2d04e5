#pragma once

#include <span>

#include "core/control/program.h"

namespace storval {

// Planes are stored in blocks: kPlanesPerBlock intercepts, then as many slopes for each dimension.
inline constexpr int kPlanesPerBlock = 8;

// Heights that are being summed: `factor` times the start values, which lie `start_stride` apart
// from block to block, plus each term's coefficient times the slopes of its dimension.
struct PlaneSum {
  const double* blocks = nullptr;
  int block_count = 0;
  int block_stride = 0;
  const double* start = nullptr;
  int start_stride = 0;
  double factor = 1;
  std::span<const Term> point;
};

struct HighestPlane {
  int index = -1;
  double height = -kInfinity;
};

// Every instruction set gives the same bits: there are no fused operations, and ties go to the
// lowest index.
HighestPlane FindHighestPlane(const PlaneSum& sum);
void StorePlaneHeights(const PlaneSum& sum, double* heights);

}  // namespace storval
