#include "core/lp/sparse_simplex.h"

#include <random>

#include "core/lp/clp_solver.h"
#include "tests/support/status_matchers.h"

namespace storval {
namespace {

// A chain of balances with side rows, in which most controls cost nothing. All zeros are feasible
// from the state 0.
Program RandomChainOfRows(std::mt19937_64& random) {
  const auto between = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  Program program(1);
  program.MarkSparse();
  Expression level = program.State(0);
  Expression shared;
  Expression cost;
  for (int period = 0; period < 60; ++period) {
    if (period % 5 == 0) cost -= between(0, 2) * (shared = program.AddControl({0, 3}));
    const Expression in = program.AddControl({0, 1});
    const Expression out = program.AddControl({0, between(0.5, 2)});
    level = program.Name(0.99 * level + 0.9 * in - out - 0.05 * shared, {-1, 2});
    program.Constrain(in + out, {.upper = 1.2});
    program.Constrain(out - in + shared, {.upper = 1});
    program.Constrain(level + 0.5 * shared, {.upper = 2});
    if (period % 3 == 0) cost += between(-2, 2) * (in - out) + 0.1 * program.Greatest({{in, out}});
  }
  program.AddNextState(level);
  program.SetCost(cost);
  return program;
}

TEST(SparseSimplex, AgreesWithClpColdAndWarm) {
  for (int seed = 0; seed < 30; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937_64 random(seed);
    const Program program = RandomChainOfRows(random);
    FutureCost future(1);
    const WeightedFuture weighted{&future};
    SparseSimplex simplex;
    CutBasis basis;
    for (const double start : {0.0, 1.9, -0.9, 0.7}) {
      future.cuts.Add(-start * start, std::vector{2 * start - 1});
      const StageLp lp = {&program, {&start, 1}, {&weighted, 1}};
      StageSolution ours;
      StageSolution theirs;
      int64_t retries = 0;
      ASSERT_EQ(simplex.Solve(lp, basis, ours), CutSimplex::Result::kOptimal);
      ASSERT_OK(SolveWithClp(lp, theirs, retries));
      EXPECT_NEAR(ours.value, theirs.value, 1e-7);
      EXPECT_NEAR(ours.cost + future.cuts.HighestAt(ours.next_state).height, ours.value, 1e-7);

      // The slope makes a cut that holds at another state.
      const double other = start / 2 + 0.1;
      ASSERT_OK(SolveWithClp({&program, {&other, 1}, {&weighted, 1}}, theirs, retries));
      EXPECT_LE(ours.value + ours.slopes[0] * (other - start), theirs.value + 1e-7);
    }
  }
}

TEST(SparseSimplex, GivesUpOnAnInfeasibleProgram) {
  std::mt19937_64 random(1);
  const Program program = RandomChainOfRows(random);
  const double start = 9;
  CutBasis basis;
  StageSolution solution;
  EXPECT_EQ(SparseSimplex().Solve({&program, {&start, 1}}, basis, solution),
            CutSimplex::Result::kGaveUp);
}

}  // namespace
}  // namespace storval
