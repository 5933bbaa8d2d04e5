#include "core/backtest/track_record.h"

#include "core/backtest/fit.h"
#include "core/valuation/value.h"
#include "tests/calibration/histories.h"
#include "tests/support/status_matchers.h"

namespace storval {
namespace {

const absl::Time kFirstDay = histories::InBerlin(2022, 1, 3);

// The daily wave's swing is multiplied by `swing` of the day's number.
PriceModel WithRecord(int days, absl::FunctionRef<double(int)> swing) {
  const PriceSeries history = histories::ByClock(kFirstDay, days, [&](absl::CivilMinute time) {
    return swing(absl::CivilDay(time) - absl::CivilDay(2022, 1, 3)) * histories::Wave(time);
  });
  return {.history_end = history.view().end(),
          .track_record = FitHistory(history, {}, {}, {.time_zone = histories::Berlin()}, true, {})
                              .value()
                              .model.track_record};
}

ModelError ErrorOfDays(const PriceModel& model, int days, Warnings& warnings) {
  return ModelErrorOver(model, {model.history_end, absl::Hours(1), 24 * days}, warnings)
      .value_or(ModelError{-1, -1});
}

TEST(TrackRecord, IsNarrowWhereDaysRepeat) {
  Warnings warnings;
  const ModelError error = ErrorOfDays(WithRecord(180, [](int) { return 1; }), 30, warnings);
  EXPECT_NEAR(error.low, 1, 0.01);
  EXPECT_NEAR(error.high, 1, 0.01);
  EXPECT_THAT(warnings, testing::IsEmpty());
}

TEST(TrackRecord, ShowsHowFarValuationsLagARisingMarket) {
  // The pattern's mean age is 14 / log(2) days, and the month's middle lies 15 further on.
  Warnings warnings;
  const PriceModel model = WithRecord(180, [](int day) { return std::exp(0.005 * day); });
  const ModelError error = ErrorOfDays(model, 30, warnings);
  EXPECT_EQ(error.low, 1);
  EXPECT_NEAR(error.high, std::exp(0.005 * (20 + 15)), 0.08);
}

TEST(TrackRecord, HoldsAYearAgainstTheOtherYears) {
  Warnings warnings;
  const PriceModel model = WithRecord(3 * 365, [](int day) { return day < 365 ? 0.25 : 1; });
  EXPECT_GT(ErrorOfDays(model, 30, warnings).low, 0.8);
  EXPECT_NEAR(ErrorOfDays(model, 15 * 365, warnings).low, 0.25, 0.01);
  EXPECT_THAT(warnings, testing::ElementsAre(Warns("MODEL_RANGE_UNTESTED", "30 days")));
}

TEST(TrackRecord, SaysWhereTheHistoryIsTooShort) {
  Warnings warnings;
  const PriceModel model = WithRecord(70, [](int) { return 1; });
  EXPECT_GT(ErrorOfDays(model, 7, warnings).low, 0.9);
  EXPECT_EQ(ErrorOfDays(model, 30, warnings).low, -1);
  EXPECT_THAT(warnings, testing::ElementsAre(Warns("NO_MODEL_RANGE", "too short")));
}

TEST(ModelRange, MovesThePricesButNotTheWear) {
  const Storage battery{
      .capacity_mwh = 1, .charge_mw = 1, .discharge_mw = 1, .discharge_cost_per_mwh = 30};
  ValuationRequest request{.site = {.horizon = {.periods = 2}, .storages = {battery}},
                           .spot = KnownPrices{{20, 100}},
                           .model_error = ModelError{0.5, 2}};
  for (const int count : {1, 2}) {
    request.site.storages.resize(count, battery);
    const Bracket range = Value(request).value().model_range.value_or(Bracket());
    EXPECT_NEAR(range.lower, count * (40 - 30), 1e-6);
    EXPECT_NEAR(range.upper, count * (160 - 30), 1e-6);
  }
}

}  // namespace
}  // namespace storval
