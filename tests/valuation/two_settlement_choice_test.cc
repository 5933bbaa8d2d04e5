#include <gtest/gtest.h>

#include "benchmarks/support/cases.h"
#include "core/valuation/value.h"

namespace storval {
namespace {

ValuationRequest FourDaysAhead(absl::Duration gate_closure) {
  ValuationRequest request = cases::Battery(96);
  request.site.horizon.time_zone = absl::FixedTimeZone(2 * 3600);
  request.site.market = {.buy_fee_per_mwh = 2,
                         .sell_fee_per_mwh = 2,
                         .day_ahead = DayAhead{.gate_closure = gate_closure, .limit_mw = 10}};
  request.site.agent = {};
  request.discretization.nodes = 2;
  return request;
}

TEST(TwoSettlementChoice, ServesDaysAheadWithFeesAndIsStored) {
  ValuationRequest request = FourDaysAhead(absl::Hours(12));
  request.solver.relative_gap = 0.005;
  const absl::StatusOr<ValuationResult> result = Value(request, {.policy = true});
  ASSERT_TRUE(result.ok()) << result.status();
  EXPECT_EQ(result->solver.engine, Engine::kTwoSettlement);
  EXPECT_EQ(result->report.stop_reason, StopReason::kGapReached);
  const std::string bytes = result->policy->Serialize();
  const auto restored = Policy::Restore(request, bytes);
  ASSERT_TRUE(restored.ok()) << restored.status();
  EXPECT_EQ((*restored)->Serialize(), bytes);
}

TEST(TwoSettlementChoice, HandsOverToSddpWhereItsBoundsStayApart) {
  // There is little time before delivery, so the best commitment depends on the level.
  ValuationRequest request = FourDaysAhead(absl::Hours(2));
  request.solver = {.engine = Engine::kTwoSettlement, .relative_gap = 2e-4};
  const ValuationResult alone = Value(request, {.intrinsic_value = false}).value();
  ASSERT_EQ(alone.report.stop_reason, StopReason::kPrecisionLimit);
  request.solver.engine = Engine::kAuto;
  const ValuationResult handed = Value(request, {.intrinsic_value = false}).value();
  EXPECT_EQ(handed.solver.engine, Engine::kSddp);
  EXPECT_LT(handed.price.width(), alone.price.width());

  request.solver.max_iterations = 10;
  EXPECT_EQ(Value(request, {.intrinsic_value = false})->solver.engine, Engine::kTwoSettlement);
}

}  // namespace
}  // namespace storval
