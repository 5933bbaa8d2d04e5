#include "core/lp/plane_kernels.h"

#include <array>

#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SSE4)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/lp/plane_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace storval::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using PlaneLanes = hn::CappedTag<double, kPlanesPerBlock>;

HWY_INLINE hn::Vec<PlaneLanes> PlaneHeights(const PlaneSum& sum, size_t block, int lane) {
  const PlaneLanes lanes;
  const double* slopes = sum.blocks + block * sum.block_stride + kPlanesPerBlock + lane;
  auto heights = hn::Mul(hn::Set(lanes, sum.factor),
                         hn::LoadU(lanes, sum.start + block * sum.start_stride + lane));
  for (const Term& term : sum.point) {
    heights = hn::Add(heights, hn::Mul(hn::Set(lanes, term.coefficient),
                                       hn::LoadU(lanes, slopes + term.index * kPlanesPerBlock)));
  }
  return heights;
}

HWY_INLINE HighestPlane FindHighest(const PlaneSum& sum) {
  const PlaneLanes lanes;
  const int width = hn::Lanes(lanes);
  auto highest = hn::Set(lanes, -kInfinity);
  auto best = hn::Zero(lanes);
  auto index = hn::Iota(lanes, 0);
  for (int block = 0; block < sum.block_count; ++block) {
    for (int lane = 0; lane < kPlanesPerBlock; lane += width) {
      const auto heights = PlaneHeights(sum, block, lane);
      best = hn::IfThenElse(hn::Gt(heights, highest), index, best);
      highest = hn::Max(heights, highest);
      index = hn::Add(index, hn::Set(lanes, width));
    }
  }
  const auto top = hn::MaxOfLanes(lanes, highest);
  const double first =
      hn::GetLane(hn::MinOfLanes(lanes, hn::IfThenElse(hn::Eq(highest, top), best, index)));
  return {static_cast<int>(first), hn::GetLane(top)};
}

// With the number of terms known, their coefficients stay in registers.
template <size_t kTerms>
HWY_INLINE HighestPlane FindHighestOfFewTerms(PlaneSum sum) {
  std::array<Term, kTerms> terms;
  for (size_t i = 0; i < kTerms; ++i) terms[i] = sum.point[i];
  sum.point = terms;
  return FindHighest(sum);
}

HighestPlane FindHighestPlaneKernel(const PlaneSum& sum) {
  if (sum.point.size() == 1) return FindHighestOfFewTerms<1>(sum);
  if (sum.point.size() == 2) return FindHighestOfFewTerms<2>(sum);
  if (sum.point.size() == 3) return FindHighestOfFewTerms<3>(sum);
  return FindHighest(sum);
}

void StorePlaneHeightsKernel(const PlaneSum& sum, double* heights) {
  const PlaneLanes lanes;
  const int width = hn::Lanes(lanes);
  for (int block = 0; block < sum.block_count; ++block) {
    for (int lane = 0; lane < kPlanesPerBlock; lane += width) {
      hn::StoreU(PlaneHeights(sum, block, lane), lanes, heights + block * kPlanesPerBlock + lane);
    }
  }
}

}  // namespace storval::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace storval {

HWY_EXPORT(FindHighestPlaneKernel);
HWY_EXPORT(StorePlaneHeightsKernel);

HighestPlane FindHighestPlane(const PlaneSum& sum) {
  return HWY_DYNAMIC_DISPATCH(FindHighestPlaneKernel)(sum);
}

void StorePlaneHeights(const PlaneSum& sum, double* heights) {
  HWY_DYNAMIC_DISPATCH(StorePlaneHeightsKernel)(sum, heights);
}

}  // namespace storval
#endif
