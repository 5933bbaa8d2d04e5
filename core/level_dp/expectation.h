#pragma once

#include <vector>

#include "core/control/markov_chain.h"
#include "core/control/risk_measure.h"
#include "core/level_dp/kernels.h"

namespace storval::level_dp {

// Takes certainty equivalents over a period's nodes. Not thread-safe.
class Expectation {
 public:
  explicit Expectation(double risk_aversion) : risk_aversion_(risk_aversion) {}

  // The certainty equivalent is concave and rises with each child's value, so chords stay below
  // it and tangents above. `transitions` must outlive this object.
  void Take(const Transitions& transitions, const Sheet& children, Sheet& parents);

 private:
  void Transpose(const Transitions& transitions);
  void RedoRow(int row, const Sheet& children, Sheet& parents);

  double risk_aversion_;
  const Transitions* transposed_ = nullptr;
  BandedOdds odds_;
  KernelScratch scratch_;
  std::vector<int> underflown_;
  RiskAggregator aggregator_;
  std::vector<double> costs_;
  std::vector<double> tilted_;
};

}  // namespace storval::level_dp
