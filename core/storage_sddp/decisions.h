#pragma once

#include <span>

#include "core/lp/stage_solver.h"
#include "core/storage/settlement.h"
#include "core/storage_sddp/run.h"

// What the dispatchers that solve LPs share: from a solution to a Dispatch.
namespace storval {

inline constexpr int kMostNewtonSteps = 50;

absl::Status NoWayOn(int period);

// A program, the states that it was solved at, and the solution.
struct Solved {
  const Program& program;
  std::span<const double> states;
  const StageSolution& solution;

  double operator()(const Expression& expression) const {
    return program.Evaluate(expression, states.data(), solution.controls.data());
  }
};

// What period 0 does, and what every decision starts from.
void StandStill(const SiteState& state, Dispatch& dispatch);
// Sets the flows of the storages, and the curtailment.
void ReadFlows(const SiteRules& rules, const TradeControls& controls, const Solved& solved,
               Dispatch& dispatch);
// Moves `state` on by those flows, and completes the dispatch but for its marginal values.
void CarryOutFlows(const SiteRules& rules, const Settlement& settlement, const PeriodMarket& market,
                   SiteState& state, Dispatch& dispatch);

// The quantities of the bids that are due after `period`, MW, by auction and slot.
using DueMw = std::vector<std::vector<double>>;
DueMw ReadDueBids(const SiteRules& rules, int period, std::span<const Bid> bids,
                  const Solved& solved);
void CommitDue(const SiteRules& rules, const PeriodMarket& market, const DueMw& due_mw,
               SiteState& state, Dispatch& dispatch);

// For the dispatch's reserves, which `lp` decided in these bids. Each takes another solve, from
// `basis`. `cost_per_cash` is what a payment in `period` adds to the LP's value.
absl::Status AddOpportunityCosts(const SiteRules& rules, int period, std::span<const Bid> bids,
                                 const StageLp& lp, const CutBasis& basis,
                                 const StageSolution& solution, double cost_per_cash,
                                 Dispatch& dispatch);

// The value of the levels after the last period; FAILED_PRECONDITION at any period if they are out
// of the range from which the storages can keep their bounds.
absl::StatusOr<Dispatcher::Continuation> FinalOrViable(const SiteRules& rules, int period, int node,
                                                       const SiteState& state);

// Newton's method on how far an LP misses its constraints, which is convex in the levels. `miss`
// solves it from the state, and answers null unless it is infeasible.
void MoveLevelsToFeasible(const SiteRules& rules, SiteState& state,
                          absl::FunctionRef<const StageSolution*()> miss);

}  // namespace storval
