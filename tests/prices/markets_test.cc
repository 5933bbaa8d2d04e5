#include "absl/strings/str_format.h"
#include "tests/prices/files.h"

namespace storval::prices {
namespace {

using absl::StrCat;
using absl::StrFormat;
using testing::AllOf;
using testing::HasSubstr;

// A day of May 2024 in ENTSO-E's XML, at one price.
std::string Series(int day, int price, const std::string& contract = "A01",
                   const std::string& sequence = "", int minutes = 60,
                   const std::string& domain = "10Y1001A1001A82H") {
  return StrFormat(
      "<TimeSeries><in_Domain.mRID>%s</in_Domain.mRID><contract_MarketAgreement.type>%s"
      "</contract_MarketAgreement.type><classificationSequence_AttributeInstanceComponent.position>"
      "%s</classificationSequence_AttributeInstanceComponent.position><curveType>A03</curveType>"
      "<Period><timeInterval><start>2024-05-%dT00:00Z</start><end>2024-05-%dT00:00Z</end>"
      "</timeInterval><resolution>PT%dM</resolution><Point><position>1</position><price.amount>%d"
      "</price.amount></Point></Period></TimeSeries>",
      domain, contract, sequence, day, day + 1, minutes, price);
}

std::string Document(const std::string& series) {
  return StrCat("<Publication_MarketDocument>", series, "</Publication_MarketDocument>");
}

TEST(Market, TwoCurrenciesAreRefusedWhereverTheyAreNamed) {
  for (const std::string& crowns :
       {Hours("time,price (SEK/MWh)", 21), Hours("Prices in SEK\ntime,price", 21),
        Hours("time,price", 21, " SEK"), Hours("time,price [EUR/MWh],currency", 21, ",SEK"),
        Hours("time,value,unit", 21, ",SEK/MWh"), Hours("time,price,ccy", 21, ",SEK"),
        Hours("time,price", 21) + "\nAll prices in SEK/MWh"}) {
    EXPECT_THAT(Outline(Read({Hours("time,price €"), crowns})),
                AllOf(HasSubstr("\"EUR\""), HasSubstr("\"SEK\"")));
  }
}

TEST(Market, ACurrencyThatNoListHasIsKnownFromTheUnit) {
  EXPECT_TRUE(Refused(Read({Hours("time,price (ARS/MWh)"), Hours("time,price (PEN/MWh)", 21)}),
                      R"("PEN" here, and "ARS")"));
}

TEST(Market, AFileWithoutACurrencyJoinsWithAWarning) {
  EXPECT_THAT(Warnings(Read({Hours("time,price"), Hours("time,price €", 21)})),
              HasSubstr(R"(f0, line 2: its price names no currency, and is taken to be in "EUR")"));
}

TEST(Market, ASignJoinsACurrencyThatItStandsFor) {
  const std::string sign = Hours("time,price ($/MWh)");
  EXPECT_EQ(Read({sign, Hours("time,price (CAD)", 21), Hours("time,price", 22)}).value().currency,
            "CAD");
  EXPECT_TRUE(Refused(Read({sign, Hours("time,price (CAD)", 21), Hours("time,price (USD)", 22)}),
                      "two currencies"));
}

TEST(Market, TwoZonesAreRefusedWhereverTheyAreNamed) {
  for (
      const std::string& french :
      {Hours("time,price,BZN|FR", 21), Hours("time,Frankreich [€/MWh]", 21),
       Hours("time,price,area", 21, ",FR"), Hours("Day-ahead prices, France\n\ntime,price", 21),
       Hours("time,price,x", 21, ",FR"), Hours("time,price_fr", 21),
       Hours("auction - france\ntime,price", 21),
       std::string(
           R"({"FR": [{"t": "2024-05-21T00:00Z", "price": 5}, {"t": "2024-05-21T01:00Z", "price": 6}]})"),
       Document(Series(21, 70, "A01", "", 60, "10YFR-RTE------C"))}) {
    EXPECT_THAT(Outline(Read({Document(Series(20, 70)), french})),
                AllOf(HasSubstr("\"DE-LU\""), HasSubstr("\"FR\"")));
  }
  EXPECT_EQ(Warnings(Read({Document(Series(20, 70)), Hours("time,Germany price", 21)})), "");
}

TEST(Market, WhatFollowsInOneFileIsRefusedWithAdviceThatWorks) {
  for (const auto& [column, first, second] :
       {std::tuple("node", ",WEST", ",EAST"), std::tuple("area", ",NO1", ",NO2"),
        std::tuple("REGIONID", ",NSW1", ",VIC1"), std::tuple("pnode_id", ",4000", ",4001"),
        std::tuple("currency", ",EUR", ",PLN")}) {
    const std::string file =
        Hours(StrCat("time,price,", column), 20, first) + Hours("", 21, second);
    EXPECT_TRUE(Refused(Read({file}), "line 26"));
    EXPECT_EQ(Outline(Read({file}, Advice(Outline(Read({file})), "--where"))), kPlainDay);
  }
}

TEST(Market, WhatDescribesTheHourIsNoOtherMarket) {
  const std::vector<std::function<std::string(int)>> labels = {
      [](int h) { return h < 7 || h > 21 ? "night" : "day"; },
      [](int h) { return StrCat("row ", h); }, [](int h) { return h < 2 ? "CEST" : "CET"; }};
  for (const auto& label : labels) {
    const std::string rows = Each(
        0, 23, [&](int h) { return StrFormat("2024-05-20T%02d:00Z,%d,%s", h, 50 + h, label(h)); });
    EXPECT_EQ(Outline(Read({"time,price,zone" + rows})), kPlainDay);
  }
}

TEST(Market, UnknownPlacesAndUnusedFilesGetAWarning) {
  EXPECT_THAT(Warnings(Read({Hours("time,Oslo price"), Hours("time,Bergen price", 21)})),
              HasSubstr(R"("Bergen price" is joined to "Oslo price")"));
  EXPECT_THAT(
      Warnings(Read({Hours("time,price,node", 20, ",A"), Hours("time,price,node", 21, ",B")},
                    {"--where", "node=A"})),
      HasSubstr("f1: no price is taken"));
}

TEST(Unit, IsReportedAndDoubtedOnlyWhereNoneIsGiven) {
  const auto flat = [](const char* name, const char* price) {
    return Read({StrCat("time,", name, Each(0, 23, [&](int h) {
                          return StrFormat("2024-05-20T%02d:00Z,%s", h, price);
                        }))});
  };
  EXPECT_THAT(Warnings(flat("price", "8.5")), HasSubstr("--unit ct/kWh"));
  EXPECT_THAT(Warnings(flat("value", "28.5")), HasSubstr("--unit ct/kWh"));
  EXPECT_EQ(Warnings(flat("price", "28.5")), "");
  EXPECT_EQ(Warnings(flat("price (EUR/MWh)", "8.5")), "");
  EXPECT_EQ(flat("price", "8.5").value().unit, "");
  EXPECT_EQ(flat("price (p/kWh)", "8.5").value().unit, "ct/kWh");
}

TEST(Auctions, TheDayAheadOneIsTakenAndItsGapsStay) {
  const std::string file = Document(Series(20, 1, "A07", "1") + Series(20, 70) +
                                    Series(21, 2, "A01", "2") + Series(22, 80, "A01", "1"));
  EXPECT_EQ(Outline(Read({file})), "2024-05-20T00:00 1h x48 70..80");
  EXPECT_THAT(Warnings(Read({file})),
              AllOf(HasSubstr("A07, sequence 1"), HasSubstr("A01, sequence 2")));
  EXPECT_EQ(Outline(Read({file}, Advice(Warnings(Read({file})), "--where"))),
            "2024-05-21T00:00 1h x24 2..2");
}

TEST(Auctions, AreToldApartAcrossFilesAndInTables) {
  const std::string table =
      Hours("time,price,Sequence", 20, ",Sequence 1") + Hours("", 21, ",Sequence 2");
  EXPECT_EQ(Outline(Read({table})), kPlainDay);
  EXPECT_TRUE(Refused(Read({table, Document(Series(22, 2, "A07"))}), "two auctions"));
  EXPECT_EQ(Outline(Read({Hours("time,price,sequence", 20, ",1") + Hours("", 21, ",2")})),
            "2024-05-20T00:00 1h x48 50..73");
}

TEST(Auctions, WithoutTheDayAheadOneTheUserChooses) {
  const std::string file = Document(Series(20, 1, "A07", "1") + Series(20, 2, "A07", "2"));
  EXPECT_EQ(Outline(Read({file}, Advice(Outline(Read({file})), "--where"))),
            "2024-05-20T00:00 1h x24 1..1");
  EXPECT_THAT(Warnings(Read({Document(Series(20, 1, "A07"))})),
              HasSubstr("not the day-ahead auction"));
}

TEST(Auctions, AStepPicksOnlyAmongThoseThatOverlap) {
  const std::string hourly = Series(20, 70, "A01", "1");
  EXPECT_EQ(Outline(Read({Document(hourly + Series(20, 2, "A01", "2", 15))}, {"--step", "15m"})),
            "2024-05-20T00:00 15m x96 2..2");
  EXPECT_EQ(Outline(Read({Document(hourly + Series(21, 2, "A01", "2", 15))}, {"--step", "15m"})),
            "2024-05-20T00:00 15m x96 70..70");
}

TEST(Auctions, EachTakesOnlyTheColumnOfExactlyItsName) {
  const auto read = [](const std::string& header, const std::string& auction) {
    return ReadPrices({{"file", Hours(header, 20, ",7,9")}},
                      {.auction = auction, .reserve = Direction::kUp});
  };
  EXPECT_EQ(Outline(read("time,price,up,up volume", "up")), "2024-05-20T00:00 1h x24 7..7");
  EXPECT_EQ(Warnings(read("time,price,up,up volume", "up")), "");
  EXPECT_TRUE(Refused(read("time,price,Up,up volume", "up"), "no column has exactly the name"));
  EXPECT_TRUE(Refused(read("time,price,up,up", "up"), "several columns have the name"));
  EXPECT_TRUE(Refused(read("time,price,up,down", "time"), "no column has exactly the name"));
}

TEST(Answers, KeepTheirOwnReasonInFull) {
  const std::string reason = std::string(100, 'x') + " is too much";
  const std::string refusal = StrCat("<Acknowledgement_MarketDocument><Reason><text>", reason,
                                     "</text></Reason></Acknowledgement_MarketDocument>");
  const std::string document = Document(Series(20, 70));
  EXPECT_TRUE(Refused(Read({refusal}), reason));
  EXPECT_THAT(Read({document + refusal}).value().remarks.warnings[0], HasSubstr(reason));
  EXPECT_TRUE(Refused(Read({document.substr(0, 300)}), "cut short"));
}

}  // namespace
}  // namespace storval::prices
