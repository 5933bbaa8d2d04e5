#include "client/json/proto_json.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "google/protobuf/util/json_util.h"
#include "storval/v1/control.pb.h"
#include "storval/v1/value.pb.h"
#include "tests/support/scratch_folder.h"
#include "tests/support/status_matchers.h"

namespace storval {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

constexpr char kRequest[] = R"({
  "horizon": {"start": "2025-01-31T00:00:00.5+01:00", "period": "900s", "periods": 2},
  "storages": [{"name": "Süd \"1\"", "capacityMwh": 0.1, "charge_efficiency": 0}, {}],
  "market": {"spot": {"mean_reverting": {"transform": "ASINH", "mean": [-1e-300, 3]}}},
  "solver": {"engine": 3, "seed": "18446744073709551615"},
  "agent": null,
  "include_seller_price": true})";

// The message in protobuf's text format, or the error.
std::string Outcome(const absl::Status& status, const google::protobuf::Message& message) {
  if (status.ok()) return message.ShortDebugString();
  EXPECT_EQ(status.code(), absl::StatusCode::kInvalidArgument);
  return absl::StrCat(status.message());
}

template <typename Message = v1::ValueRequest>
std::string Read(const std::string& json) {
  Message message;
  return Outcome(ParseJson(json, &message), message);
}

template <typename Message = v1::ValueRequest>
std::string ReadByProtobuf(const std::string& json) {
  Message message;
  EXPECT_TRUE(google::protobuf::util::JsonStringToMessage(json, &message).ok()) << json;
  return message.ShortDebugString();
}

template <typename Message = v1::ValueRequest>
std::string Assigned(const std::string& json, const std::string& assignment) {
  Message message;
  EXPECT_EQ(ParseJson(json, &message), absl::OkStatus());
  return Outcome(ApplyAssignment(assignment, &message), message);
}

TEST(ParseJson, ReadsWhatProtobufsOwnParserDoes) {
  EXPECT_EQ(Read(kRequest), ReadByProtobuf(kRequest));
  const std::string maps = R"({"problem": {"stages": [{"noise": [{"parameters": {"a": 2, "b": 3}}],
                               "dynamics": {"level": {"terms": [{"variable": "buy"}]}}}]}})";
  EXPECT_EQ(Read<v1::SolveControlRequest>(maps), ReadByProtobuf<v1::SolveControlRequest>(maps));
}

TEST(ParseJson, TakesValuesAsOtherProgramsWriteThem) {
  for (const std::string periods : {"24.0", "2.4e1", R"("24")"}) {
    EXPECT_EQ(Read<v1::Horizon>(R"({"periods": )" + periods + "}"), "periods: 24");
  }
  EXPECT_EQ(Read<v1::Solver>(R"({"seed": 9007199254740993})"), "seed: 9007199254740993");
  EXPECT_EQ(Read<v1::Storage>(R"({"min_mwh": "2.5"})"), "min_mwh: 2.5");
  EXPECT_EQ(Read<v1::Agent>(R"({"curtailable": "true"})"), "curtailable: true");
  EXPECT_EQ(Read<v1::Horizon>(R"({"start": "1970-01-01 02:00:00+01:00"})"),
            "start { seconds: 3600 }");
}

TEST(ParseJson, ReplacesWhatTheMessageHeld) {
  v1::ValueRequest request;
  ASSERT_OK(ParseJson(kRequest, &request));
  EXPECT_EQ(Outcome(ParseJson("{}", &request), request), "");
}

TEST(ParseJson, NamesTheLineAndThePath) {
  EXPECT_EQ(Read("{\"storages\": [\n{},\n{\"availability\": [1,\n\"half\"\n]}]}"),
            R"(line 4: storages[1].availability[1]: expected a number such as 12.5, found "half")");
  // The parser has to look past a number, here into the next line.
  EXPECT_THAT(Read("{\"horizon\": {\n\"time_zone\": 1\n}}"),
              HasSubstr("line 2: horizon.time_zone: "));
}

TEST(ParseJson, SaysWhatAFieldExpects) {
  for (const auto& [json, error] : std::vector<std::pair<std::string, std::string>>{
           {" \n", "it is empty"},
           {"[]", "expected an object in { }, found a list"},
           {R"({"horizon": 3})", "horizon: expected an object in { }, found 3"},
           {R"({"storages": {}})", "storages: expected a list in [ ], found an object"},
           {R"({"storages": [null]})", "storages[0]: expected an object in { }, found null"},
           {R"({"storages": [[]]})", "storages[0]: expected an object in { }, found a list"},
           {R"({"horizon": {"periods": 2147483648}})", "to 2147483647, found 2147483648"},
           {R"({"horizon": {"periods": 24.0000001}})", "to 2147483647, found 24.0000001"},
           {R"({"horizon": 100000.0})", "found 100000"},
           {R"({"horizon": {"periods": true}})", "found true"},
           {R"({"horizon": {"period": "1h"}})", R"(horizon.period: expected seconds such as)"},
           {R"({"horizon": {"start": "2025-01-31T00:00:00"}})", "expected a time with its offset"},
           {R"({"horizon": {"start": {}}})", "expected a time with its offset"},
           {R"({"solver": {"seed": -1}})", "solver.seed: expected a whole number from 0"},
           {R"({"solver": {"seed": 1e19}})", "solver.seed: "},  // Its last digits may be lost.
           {R"({"solver": {"engine": 77}})",
            "one of AUTO, LEVEL_DP, SDDP, BLOCKS, TWO_SETTLEMENT, found 77"},
           {R"({"include_seller_price": 1})", "expected true or false, found 1"}}) {
    EXPECT_THAT(Read(json), HasSubstr(error)) << json;
  }
}

TEST(ParseJson, SuggestsWhatWasMeant) {
  EXPECT_THAT(Read(R"({"storages": [{"capacty_mwh": 1}]})"), HasSubstr(R"(mean "capacity_mwh"?)"));
  EXPECT_THAT(Read(R"({"capacity_mwh": 1})"), HasSubstr(R"(mean "storages[0].capacity_mwh"?)"));
  EXPECT_THAT(Read(R"({"solver": {"engine": "sddp"}})"), HasSubstr(R"(mean "SDDP"?)"));
  EXPECT_THAT(Read(R"({"horizon": {"xyz": 1}})"), HasSubstr("it has start, period, periods"));
}

TEST(ParseJson, ReadsAuctionsAndTheirPricesInNodes) {
  const std::string market = R"({"spot_limit_mw": 0,
      "auctions": [{"name": "fcr", "product": "RESERVE_SYMMETRIC", "gate_closure": "57600s",
                    "sustain": "900s", "headroom_factor": 1.25}, {"backed": false}],
      "spot": {"markov_chain": {"periods": [{"nodes": [{"auction_prices": {"a.b": 2, "": 3}}]}]}}})";
  EXPECT_EQ(Read<v1::Market>(market), ReadByProtobuf<v1::Market>(market));
  EXPECT_THAT(Read<v1::MarkovChain::Node>(R"({"auction_prices": {"fcr": [1, 2]}})"),
              HasSubstr("auction_prices.fcr: expected a number such as 12.5, found a list"));
  EXPECT_THAT(Read<v1::MarkovChain::Node>(R"({"auction_prices": [1, 2]})"),
              HasSubstr("auction_prices: expected an object in { }, found a list"));
}

TEST(ParseJson, SuggestsWhatAnAuctionMeant) {
  for (const auto& [json, meant] : std::vector<std::pair<std::string, std::string>>{
           {R"({"gate_closure": "16h"})", "57600s"},
           {R"({"sustain": "15 min"})", "900s"},
           {R"({"results_delay": "3h30m"})", "12600s"},
           {R"({"product": "reserve-up"})", "RESERVE_UP"},
           {R"({"product": "symmetric"})", "RESERVE_SYMMETRIC"},
           {R"({"gate": "0s"})", "gate_closure"}}) {
    EXPECT_THAT(Read<v1::Auction>(json), HasSubstr("did you mean \"" + meant + "\"?")) << json;
  }
  EXPECT_THAT(Read(R"({"auctions": []})"), HasSubstr(R"(mean "market.auctions"?)"));
  EXPECT_THAT(Read<v1::Auction>(R"({"gate_closure": "12:00"})"), testing::EndsWith(R"("12:00")"));
}

TEST(ParseJson, LetsNoValueReplaceAnotherInSilence) {
  EXPECT_EQ(Read<v1::Storage>(R"({"min_mwh": 1, "minMwh": 2})"), "line 1: minMwh: given twice");
  EXPECT_EQ(Read<v1::Utility>(R"({"cvar": {}, "power": {}})"),
            "line 1: power: cannot be given together with cvar");
  EXPECT_THAT(Read<v1::SolveControlRequest>(
                  R"({"problem": {"stages": [{"nodes": [{"parameters": {"a": 1, "a": 2}}]}]}})"),
              HasSubstr("problem.stages[0].nodes[0].parameters.a: given twice"));
}

TEST(ParseJson, ExplainsTheUsualSlipsOfSyntax) {
  for (const auto& [json, hint] : std::vector<std::pair<std::string, std::string>>{
           {R"({"min_mwh": 1, })", "remove the comma"},
           {"{// none\n}", "JSON has no comments"},
           {"{'min_mwh': 1}", "plain double quotes"},
           {R"({"min_mwh": −1})", "plain minus signs"},
           {R"({"min_mwh": 0,95})", "decimals take a point"},
           {R"({"min_mwh": 1)", "not valid JSON"},
           {R"({"min_mwh": 1e999})", "not valid JSON"},
           {"{} {}", "not valid JSON"}}) {
    EXPECT_THAT(Read<v1::Storage>(json), HasSubstr(hint)) << json;
  }
}

TEST(ParseJson, KeepsAnErrorShortHoweverLongTheInput) {
  const std::string long_text(100'000, 'x');
  for (const std::string& json :
       {R"({"horizon": ")" + long_text + R"("})", "{\"" + long_text + "\": 1}", "{\"" + long_text,
        R"({"storages": )" + std::string(100'000, '[')}) {
    const std::string error = Read(json);
    EXPECT_THAT(error, testing::StartsWith("line 1: "));
    EXPECT_LT(error.size(), 400);
  }
}

TEST(ReadJsonFile, WarnsOfANullNumberAndOfAnOldEncoding) {
  const ScratchFolder folder;
  folder.Write("old.json",
               "{\r\n\"name\": \"S\xFC"
               "d\", \"min_mwh\": null}");
  const std::string path = folder.path() / "old.json";
  std::vector<std::string> warnings;
  v1::Storage storage;
  ASSERT_OK(
      ReadJsonFile(path, &storage, [&](absl::string_view text) { warnings.emplace_back(text); }));
  EXPECT_EQ(storage.name(), "Süd");
  EXPECT_THAT(warnings, ElementsAre(HasSubstr(path + ": it is not UTF-8"),
                                    HasSubstr(path + ": min_mwh: null")));
}

TEST(ReadJsonFile, NamesTheFileInAnError) {
  const ScratchFolder folder;
  folder.Write("wide.json", std::string("\xFF\xFE\n\0[\0]\0", 8));  // UTF-16.
  v1::Storage storage;
  EXPECT_TRUE(Refused(ReadJsonFile(folder.path() / "wide.json", &storage),
                      "wide.json: line 2: expected an object"));
  EXPECT_THAT(ReadJsonFile(folder.path() / "none.json", &storage).ToString(),
              HasSubstr("none.json: "));
}

TEST(ApplyAssignment, ReplacesOneElementAWholeListOrAppends) {
  const auto assigned = [](const std::string& assignment) {
    return Assigned<v1::Storage>(R"({"inflow_mw": [1, 2, 3]})", assignment);
  };
  const auto inflows = [](const std::string& list) {
    return ReadByProtobuf<v1::Storage>(R"({"inflow_mw": )" + list + "}");
  };
  EXPECT_EQ(assigned("inflow_mw[0]=9"), inflows("[9, 2, 3]"));
  EXPECT_EQ(assigned("inflow_mw[2]=9"), inflows("[1, 2, 9]"));
  EXPECT_EQ(assigned("inflow_mw[3]=9"), inflows("[1, 2, 3, 9]"));
  EXPECT_EQ(assigned("inflow_mw=[9]"), inflows("[9]"));
  EXPECT_EQ(assigned("inflow_mw=null"), "");
  EXPECT_EQ(assigned("inflow_mw[4]=9"), "inflow_mw[4]: inflow_mw has 3 entries, counted from 0");
  EXPECT_EQ(assigned("inflow_mw[-1]=9"), "inflow_mw[-1]: inflow_mw has 3 entries, counted from 0");
}

TEST(ApplyAssignment, ChangesOnlyWhatItNames) {
  const auto edited = [](absl::string_view from, absl::string_view to) {
    return ReadByProtobuf(absl::StrReplaceAll(kRequest, {{from, to}}));
  };
  EXPECT_EQ(Assigned(kRequest, "storages[0].capacity_mwh=0"), edited("0.1", "0"));
  EXPECT_EQ(Assigned(kRequest, "storages[2].min_mwh=4"), edited("{}]", R"({}, {"min_mwh": 4}])"));
  EXPECT_EQ(Assigned(kRequest, "horizon.period=60s"), edited("900s", "60s"));
  EXPECT_EQ(Assigned(kRequest, "solver.engine=LEVEL_DP"),
            edited(R"("engine": 3)", R"("engine": 2)"));
  EXPECT_EQ(Assigned(kRequest, "agent.curtailable=true"),
            edited("null", R"({"curtailable": true})"));
  EXPECT_EQ(Assigned<v1::Utility>(R"({"cvar": {"tail": 1}})", "power={}"), "power { }");
}

TEST(ApplyAssignment, NeedsNoQuotesAroundText) {
  EXPECT_EQ(Assigned<v1::Storage>("{}", "name=a=b.c"), R"(name: "a=b.c")");
  EXPECT_EQ(Assigned<v1::Storage>("{}", "name=12"), R"(name: "12")");
  EXPECT_EQ(Assigned<v1::Storage>("{}", R"(name="null")"), R"(name: "null")");
  EXPECT_EQ(Assigned<v1::Storage>(R"({"name": "old"})", "name=null"), "");
}

TEST(ApplyAssignment, StartsAnErrorWithThePath) {
  for (const auto& [assignment, error] : std::vector<std::pair<std::string, std::string>>{
           {"horizon.periods", "horizon.periods: expected PATH=VALUE"},
           {"horizon.periods=many", "horizon.periods: expected a whole number"},
           {"horizon.xyz=1", "horizon.xyz: no such field in Horizon"},
           {"horizon[0].periods=1", "horizon[0].periods: horizon is not a list"},
           {"horizon.period.seconds=1",
            "horizon.period.seconds: period can only be set as a whole"},
           {"storages.min_mwh=1", "storages.min_mwh: say which entry: storages[0]"},
           {"storages[0]={},{}", "storages[0]: expected one value"}}) {
    EXPECT_THAT(Assigned(kRequest, assignment), testing::StartsWith(error));
  }
}

TEST(ToJson, IsReadBackUnchangedInEitherLayout) {
  v1::ValueRequest request;
  ASSERT_OK(ParseJson(kRequest, &request));
  request.mutable_storages(1)->set_min_mwh(0.1 + 0.2);
  request.mutable_storages(1)->set_charge_mw(INFINITY);
  for (const JsonLayout layout : {JsonLayout::kIndented, JsonLayout::kOneLine}) {
    EXPECT_EQ(Read(ToJson(request, layout)), request.ShortDebugString());
  }
}

TEST(ToJson, WritesTheProtosOwnNamesAndZeros) {
  EXPECT_EQ(ToJson(v1::Utility::Exponential(), JsonLayout::kOneLine), "{\"risk_aversion\":0}\n");
  EXPECT_EQ(ToJson(v1::Utility::Exponential()), "{\n \"risk_aversion\": 0\n}\n");
}

}  // namespace
}  // namespace storval
