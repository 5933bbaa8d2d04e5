#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "gmock/gmock.h"
#include "tests/prices/files.h"

namespace storval::prices {
namespace {

// Slot s of the day costs `first` + 60 s.
std::string SlotRows(const std::string& day, const std::string& direction, int first) {
  return Each(0, 5, [&](int s) {
    return absl::StrFormat("%s,%s,%s_%02d_%02d,%d", day, day, direction, 4 * s, 4 * s + 4,
                           first + 60 * s);
  });
}

std::string Tender(const std::string& unit, const std::string& rows) {
  return absl::StrCat("DATE_FROM,DATE_TO,PRODUCT,CAPACITY_PRICE", unit, rows);
}

std::string BothWays() {
  return Tender("_[(EUR/MW)/h]",
                SlotRows("2024-05-20", "POS", 1) + SlotRows("2024-05-20", "NEG", 2));
}

absl::StatusOr<Reading> ReadReserve(const std::string& file, Direction direction) {
  return ReadPrices({{"file", file}}, {.reserve = direction});
}

TEST(Reserves, ADirectionIsChosenByTheAuctionOrByAFlag) {
  EXPECT_EQ(Outline(ReadReserve(BothWays(), Direction::kUp)), "2024-05-19T22:00 1h x24 1..301");
  EXPECT_EQ(Outline(ReadReserve(BothWays(), Direction::kDown)), "2024-05-19T22:00 1h x24 2..302");
  EXPECT_TRUE(Refused(ReadReserve(BothWays(), Direction::kBoth), "has only \"POS\", \"NEG\""));
  const auto chosen = Read({BothWays()}, Advice(Outline(Read({BothWays()})), "--where"));
  EXPECT_EQ(Outline(chosen), "2024-05-19T22:00 1h x24 1..301");
  EXPECT_EQ(Warnings(chosen), "");
  EXPECT_EQ(chosen.value().unit, kPerMwAndHour);
}

TEST(Reserves, AColumnOfDirectionsServesAsWell) {
  const std::string file = Hours("time,price,direction", 20, ",Down") + Hours("", 21, ",Up");
  EXPECT_EQ(Outline(ReadReserve(file, Direction::kDown)), kPlainDay);
}

TEST(Reserves, APriceForASlotIsSpreadOverTheHoursThatItHas) {
  for (const auto& [day, outline] : {std::pair{"2025-03-30", "2025-03-29T23:00 1h x23 20..90"},
                                     {"2025-10-26", "2025-10-25T22:00 1h x25 12..90"},
                                     {"2025-06-01", "2025-05-31T22:00 1h x24 15..90"}}) {
    const auto reading = Read({Tender("_[EUR/MW]", SlotRows(day, "NEGPOS", 60))});
    ASSERT_EQ(Outline(reading), outline);
    EXPECT_EQ(Warnings(reading), "");
    double earned = 0;
    for (const std::optional<double>& price : reading->series.prices) earned += price.value_or(0);
    EXPECT_DOUBLE_EQ(earned, 60 * 21);
  }
}

TEST(Reserves, WholeDaysAndNumberedPeriodsAreSlotsToo) {
  EXPECT_EQ(Outline(Read({Tender("_[EUR/MW]", "\n2025-10-26,2025-10-26,NEGPOS_00_24,50")})),
            "2025-10-25T22:00 1h x25 2..2");
  const std::string quarters =
      Each(1, 96, [](int q) { return absl::StrFormat("2025-06-01,2025-06-01,POS_%03d,%d", q, q); });
  EXPECT_EQ(Outline(Read({Tender("_[EUR/MW]", quarters)})), "2025-05-31T22:00 15m x96 4..384");
}

TEST(Reserves, WhatIsUnclearIsSaid) {
  const std::string day = SlotRows("2025-06-01", "NEGPOS", 60);
  EXPECT_THAT(Warnings(Read({Tender("", day)})), testing::HasSubstr("may be for a whole slot"));
  EXPECT_THAT(Warnings(Read({Tender("_[EUR/MW]", day)}, kUtc)),
              testing::HasSubstr("read as Europe/Berlin"));
  EXPECT_TRUE(Refused(Read({Tender("_[EUR/MW]", day + "\n2025-06-02,2025-06-08,NEGPOS_00_04,9")}),
                      "line 8: its product runs from"));
  EXPECT_TRUE(Refused(Read({Tender("_[EUR/MW]", day + "\n2025-06-02,2025-06-02,NEGPOS_HT,9")}),
                      "line 8: \"NEGPOS_HT\""));
}

TEST(Reserves, LongRangesFollowTheClock) {
  const std::string file =
      "date,time,price" + Each(0, 5, [](int s) {
        return absl::StrFormat("2025-10-26,%02d:00-%02d:00,%d", 4 * s, 4 * s + 4, 50 + s);
      });
  EXPECT_EQ(Outline(Read({file}, {"--time-zone", "Europe/Berlin", "--step", "1h"})),
            "2025-10-25T22:00 1h x25 50..55");
}

TEST(Drivers, AreNotConvertedAndMayBeMissingFromSomeFiles) {
  const std::vector<PriceFile> files = {{"old", Hours("time,price", 19)},
                                        {"new", Hours("time,price,load (kWh)", 20, ",1.5")}};
  const auto readings =
      ReadColumns(files, {{.column = "price"}, {.column = "load", .driver = true}});
  ASSERT_TRUE(readings.ok()) << readings.status();
  EXPECT_EQ(Outline((*readings)[0]), "2024-05-19T00:00 1h x48 50..73");
  EXPECT_EQ(Outline((*readings)[1]), "2024-05-20T00:00 1h x24 1.5..1.5");
  EXPECT_THAT((*readings)[1].remarks.warnings, testing::ElementsAre(testing::HasSubstr("old")));
  EXPECT_TRUE(Refused(ReadPrices(files, {.column = "wind", .driver = true}), "fits none"));
  EXPECT_TRUE(Refused(ReadPrices(files, {.column = "load"}), "old"));
}

}  // namespace
}  // namespace storval::prices
