#include "core/storage/auction_schedule.h"
#include "tests/support/status_matchers.h"

namespace storval {
namespace {

using testing::ElementsAre;

Horizon LocalDays(const std::string& zone_name, absl::CivilSecond start, int periods,
                  absl::Duration period = absl::Hours(1)) {
  absl::TimeZone zone;
  EXPECT_TRUE(absl::LoadTimeZone(zone_name, &zone));
  return {absl::FromCivil(start, zone), period, periods, zone};
}

std::vector<int> SlotSizes(const Horizon& horizon, const Auction& auction) {
  const AuctionSchedule schedule(horizon, auction, AuctionSchedule::Closed::kIfBooked);
  std::vector<int> sizes;
  for (const PeriodRange slot : schedule.SlotsIn(schedule.committed()))
    sizes.push_back(slot.size());
  return sizes;
}

TEST(AuctionSchedule, AFourHourSlotFollowsTheClock) {
  const Auction auction{.product_length = absl::Hours(4)};
  EXPECT_THAT(SlotSizes(LocalDays("Europe/Berlin", absl::CivilDay(2025, 3, 30), 23), auction),
              ElementsAre(3, 4, 4, 4, 4, 4));
  EXPECT_THAT(SlotSizes(LocalDays("Europe/Berlin", absl::CivilDay(2025, 10, 26), 25), auction),
              ElementsAre(5, 4, 4, 4, 4, 4));
}

TEST(AuctionSchedule, TheRepeatedHourIsTwoSlots) {
  const Horizon horizon =
      LocalDays("Europe/Berlin", absl::CivilDay(2025, 10, 26), 20, absl::Minutes(15));
  EXPECT_THAT(SlotSizes(horizon, {.product_length = absl::Hours(1)}), ElementsAre(4, 4, 4, 4, 4));
}

TEST(AuctionSchedule, ABritishDayStartsAtEleven) {
  const Horizon horizon = LocalDays("Europe/London", absl::CivilDay(2025, 7, 1), 48);
  const Auction auction{.day_start = absl::Hours(23),
                        .gate_closure = absl::Hours(9),
                        .product_length = absl::Hours(4)};
  const AuctionSchedule schedule(horizon, auction, AuctionSchedule::Closed::kIfBooked);
  ASSERT_EQ(schedule.blocks().size(), 3);
  EXPECT_EQ(schedule.DueAfter(0).last, 23);
  // The gate is at 14:00, when 14 periods have started.
  EXPECT_EQ(schedule.DueAfter(13).size(), 0);
  EXPECT_EQ(schedule.DueAfter(14).first, 24);
  EXPECT_EQ(schedule.DueAfter(14).last, 47);
  EXPECT_EQ(schedule.SlotOf(1).last, 3);
}

TEST(AuctionSchedule, ABookingClosesTheBlocksThatItReaches) {
  const Auction auction{.block_periods = 4, .committed_mw = {1, 1, 1, 1, 0}};
  const AuctionSchedule schedule({.periods = 12}, auction, AuctionSchedule::Closed::kIfBooked);
  EXPECT_EQ(schedule.committed().first, 9);
  EXPECT_EQ(schedule.DueAfter(4).size(), 0);
  EXPECT_EQ(schedule.DueAfter(8).size(), 4);
}

}  // namespace
}  // namespace storval
