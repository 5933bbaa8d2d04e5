#include "core/level_dp/expectation.h"

#include <algorithm>

namespace storval::level_dp {

void Expectation::Take(const Transitions& transitions, const Sheet& children, Sheet& parents) {
  if (&transitions != transposed_) Transpose(transitions);
  underflown_.clear();
  TakeCertaintyEquivalents(odds_, risk_aversion_, children, parents, scratch_, underflown_);
  std::ranges::sort(underflown_);
  underflown_.erase(std::unique(underflown_.begin(), underflown_.end()), underflown_.end());
  for (const int row : underflown_) RedoRow(row, children, parents);
}

void Expectation::Transpose(const Transitions& transitions) {
  transposed_ = &transitions;
  const int blocks = BlockCount(transitions.parents);
  const int children = transitions.nodes;
  odds_.parents = transitions.parents;
  odds_.children = children;
  odds_.odds.resize(static_cast<size_t>(blocks) * children);
  odds_.bands.resize(blocks);
  const auto possible = [](const Lanes& odds) { return std::ranges::max(odds.node) > 0; };
  for (int block = 0; block < blocks; ++block) {
    Lanes* odds = &odds_.odds[static_cast<size_t>(block) * children];
    for (int lane = 0; lane < kBlockNodes; ++lane) {
      const std::span<const double> row =
          transitions.Row(std::min(block * kBlockNodes + lane, transitions.parents - 1));
      for (int child = 0; child < children; ++child) odds[child].node[lane] = row[child];
    }
    BandedOdds::Band band = {0, children};
    while (band.first < band.end && !possible(odds[band.first])) ++band.first;
    while (band.first < band.end && !possible(odds[band.end - 1])) --band.end;
    odds_.bands[block] = band;
  }
}

// The kernel measures all exponents from the worst child, which a parent may be unable to reach.
void Expectation::RedoRow(int row, const Sheet& children, Sheet& parents) {
  costs_.resize(children.nodes());
  tilted_.resize(children.nodes());
  for (int child = 0; child < children.nodes(); ++child) costs_[child] = -children.At(row, child);
  aggregator_.Prepare({.aversion = risk_aversion_}, costs_);
  const int slope_row = row + children.touches();
  for (int parent = 0; parent < BlockCount(parents.nodes()) * kBlockNodes; ++parent) {
    const std::span<const double> odds = transposed_->Row(std::min(parent, parents.nodes() - 1));
    parents.At(row, parent) = -aggregator_.Tilt(odds, tilted_);
    if (row < children.levels()) continue;
    double slope = 0;
    for (int child = 0; child < children.nodes(); ++child) {
      slope += tilted_[child] * children.At(slope_row, child);
    }
    parents.At(slope_row, parent) = slope;
  }
}

}  // namespace storval::level_dp
