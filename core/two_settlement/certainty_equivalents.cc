#include "core/two_settlement/certainty_equivalents.h"

#include <algorithm>
#include <cmath>
#include <limits>

// Processors that have SSSE3 but not SSE4 are too rare to compile for.
#define HWY_DISABLED_TARGETS HWY_SSSE3
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/two_settlement/certainty_equivalents.cc"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace storval::two_settlement::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, Table::kLanes>;
using Vector = hn::Vec<Tag>;
constexpr Tag kTag;

// Up to this exponent, all parents can measure from the worst of all nodes. Their sums are then of
// expm1, so that a tiny aversion loses no digits.
constexpr double kSharedExponent = 4;
constexpr double kMostExponent = 700;

HWY_INLINE Vector All(double value) { return hn::Set(kTag, value); }
HWY_INLINE Vector Get(const double* lanes) { return hn::LoadU(kTag, lanes); }
HWY_INLINE void Put(Vector value, double* lanes) { hn::StoreU(value, kTag, lanes); }

void Expect(const Transitions& transitions, const Table* adjusted, const Table& values,
            Table& parents) {
  for (int parent = 0; parent < transitions.parents; ++parent) {
    const std::span<const double> row = transitions.Row(parent);
    for (int level = 0; level < values.levels(); level += hn::Lanes(kTag)) {
      Vector mean = All(0);
      for (int node = 0; node < row.size(); ++node) {
        const Vector weight = adjusted == nullptr
                                  ? All(row[node])
                                  : Get((*adjusted)[parent * transitions.nodes + node] + level);
        mean = hn::MulAdd(weight, Get(values[node] + level), mean);
      }
      Put(mean, parents[parent] + level);
    }
  }
}

// Sets `terms` to exp(-aversion (value - worst)) of each node that `row` reaches. Returns the
// worst.
Vector MeasureRow(std::span<const double> row, double aversion, const Table& values, int level,
                  Table& terms) {
  Vector worst = All(std::numeric_limits<double>::max());
  for (int node = 0; node < row.size(); ++node) {
    if (row[node] > 0) worst = hn::Min(worst, Get(values[node] + level));
  }
  for (int node = 0; node < row.size(); ++node) {
    if (row[node] == 0) continue;
    const Vector exponent = hn::Mul(All(aversion), hn::Sub(worst, Get(values[node] + level)));
    Put(hn::Exp(kTag, hn::Max(exponent, All(-kMostExponent))), terms[node]);
  }
  return worst;
}

void Adjust(const Transitions& transitions, double aversion, const Table& values, Table& parents,
            Table* adjusted) {
  const int nodes = transitions.nodes;
  Table terms;
  terms.Reset(nodes, Table::kLanes);
  for (int level = 0; level < values.levels(); level += hn::Lanes(kTag)) {
    Vector worst = Get(values[0] + level);
    Vector best = worst;
    for (int node = 1; node < nodes; ++node) {
      worst = hn::Min(worst, Get(values[node] + level));
      best = hn::Max(best, Get(values[node] + level));
    }
    const bool shared = hn::AllTrue(
        kTag, hn::Lt(hn::Mul(All(aversion), hn::Sub(best, worst)), All(kSharedExponent)));
    for (int node = 0; shared && node < nodes; ++node) {
      const Vector exponent = hn::Mul(All(aversion), hn::Sub(worst, Get(values[node] + level)));
      Put(hn::Expm1(kTag, exponent), terms[node]);
    }
    const Vector left_out = All(shared ? 1 : 0);
    for (int parent = 0; parent < transitions.parents; ++parent) {
      const std::span<const double> row = transitions.Row(parent);
      if (!shared) worst = MeasureRow(row, aversion, values, level, terms);
      Vector mean = All(0);
      for (int node = 0; node < nodes; ++node) {
        mean = hn::MulAdd(All(row[node]), Get(terms[node]), mean);
      }
      const Vector logarithm = shared ? hn::Log1p(kTag, mean) : hn::Log(kTag, mean);
      Put(hn::Sub(worst, hn::Div(logarithm, All(aversion))), parents[parent] + level);
      if (adjusted == nullptr) continue;
      const Vector per_mean = hn::Div(All(1), hn::Add(mean, left_out));
      for (int node = 0; node < nodes; ++node) {
        const Vector share = hn::Mul(All(row[node]), hn::Add(Get(terms[node]), left_out));
        Put(hn::Mul(share, per_mean), (*adjusted)[parent * nodes + node] + level);
      }
    }
  }
}

}  // namespace
}  // namespace storval::two_settlement::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace storval::two_settlement {

HWY_EXPORT(Expect);
HWY_EXPORT(Adjust);

void Expectations(const Transitions& transitions, const Table* adjusted, const Table& values,
                  Table& parents) {
  parents.Reset(transitions.parents, values.levels());
  HWY_DYNAMIC_DISPATCH(Expect)(transitions, adjusted, values, parents);
}

void CertaintyEquivalents(const Transitions& transitions, double aversion, const Table& values,
                          Table& parents, Table* adjusted) {
  if (aversion == 0) return Expectations(transitions, nullptr, values, parents);
  parents.Reset(transitions.parents, values.levels());
  if (adjusted != nullptr)
    adjusted->Reset(transitions.parents * transitions.nodes, values.levels());
  HWY_DYNAMIC_DISPATCH(Adjust)(transitions, aversion, values, parents, adjusted);
}

}  // namespace storval::two_settlement
#endif
