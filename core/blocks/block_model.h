#pragma once

#include <vector>

#include "core/blocks/stages.h"
#include "core/storage_sddp/run.h"

namespace storval {

// A site's rules as a control problem with a step for each stage, which decides its bids and its
// flows together at the prices then expected. Only a slot that reaches out of its stage is a state.
// Under random prices a step before it draws the node. docs/blocks.md says why the two forms
// bracket the true value.
//
// The site is risk-neutral, with sure production and interest. Immutable and thread-safe; the site
// and the chain must outlive it.
class BlockModel : public SiteRules {
 public:
  enum class Form {
    kPolicy,   // A stage is decided at its first gate, which the site can do.
    kRelaxed,  // At its last gate, where stored energy may also be disposed of.
  };

  BlockModel(const Site& site, const PriceChain& chain, bool with_priced_storages);

  // It must not outlive the model.
  absl::StatusOr<ControlProblem> Problem(Form form, const RunContext& context) const;
  std::vector<StepShape> Shapes() const;  // Of the policy's form.

  bool known_prices() const { return known_prices_; }
  const std::vector<Stage>& stages() const { return stages_; }
  int StageOf(int period) const;
  int StepOf(int stage) const { return known_prices_ ? stage : 2 * stage + 1; }
  // The layout's states that the steps carry past the end of `period`. The others are 0.
  std::vector<int> CarriedAfter(int period) const;
  // Completes a program whose run ends with a stage.
  void EndRun(const Run& run, int last_period, Program& program) const;

 private:
  int SeenBy(int stage, Form form) const;
  // The auctions with a slot that reaches past the end of `period`. Their quantities follow as
  // states.
  std::vector<int> OpenAfter(int period) const;
  Program StageProgram(int stage, Form form, int node) const;
  double DisposalCostPerMwh(int stage) const;
  Step NewStep(int stage, int nodes) const;
  Step DrawStep(int stage, Form form) const;

  bool known_prices_;
  std::vector<Stage> stages_;
  double disposal_cost_per_mwh_;
};

}  // namespace storval
