#include "core/storage/day_ahead.h"

#include "tests/support/status_matchers.h"

namespace storval {
namespace {

using testing::FieldsAre;

// Three days in Berlin from midnight; the second has 25 hours.
Site AutumnSite(absl::Duration gate_closure) {
  Site site{.horizon = {.periods = 73}};
  EXPECT_TRUE(absl::LoadTimeZone("Europe/Berlin", &site.horizon.time_zone));
  site.horizon.start = absl::FromCivil(absl::CivilDay(2025, 10, 25), site.horizon.time_zone);
  site.market.day_ahead = DayAhead{.gate_closure = gate_closure, .limit_mw = 1};
  return site;
}

TEST(DayAheadSchedule, CommitsEachCalendarDayAtNoonBefore) {
  const DayAheadSchedule schedule(AutumnSite(absl::Hours(12)));
  EXPECT_EQ(schedule.DueAfter(0).size(), 0);
  EXPECT_THAT(schedule.DueAfter(12), FieldsAre(25, 49));
  EXPECT_THAT(schedule.DueAfter(37), FieldsAre(50, 73));
  EXPECT_EQ(schedule.OpenAt(12).size(), 0);
  EXPECT_THAT(schedule.OpenAt(38), FieldsAre(38, 73));
}

TEST(DayAheadSchedule, AGateAtTheStartComesBeforeTheFirstPrice) {
  EXPECT_THAT(DayAheadSchedule(AutumnSite(absl::ZeroDuration())).DueAfter(0), FieldsAre(1, 24));
}

}  // namespace
}  // namespace storval
