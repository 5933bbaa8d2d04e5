#include "client/cli/situation.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "client/cli/text.h"
#include "client/json/proto_json.h"
#include "core/base/status.h"

namespace storval::cli {
namespace {

std::string JoinedNumbers(const google::protobuf::RepeatedField<double>& numbers) {
  return absl::StrJoin(numbers, ",", [](std::string* text, double value) {
    absl::StrAppendFormat(text, "%.12g", value + 0.0);
  });
}

// The line is meant to be pasted into a shell, and a name may hold anything.
std::string AsShellWord(const std::string& text) {
  const auto plain = [](char c) { return absl::ascii_isalnum(c) || absl::StrContains("_.-", c); };
  if (std::ranges::all_of(text, plain)) return text;
  return absl::StrCat("'", absl::StrReplaceAll(Printable(text), {{"'", R"('\'')"}}), "'");
}

// What `state` has stays, and the rest comes from `earlier`.
void FillFrom(v1::SiteState earlier, v1::SiteState& state) {
  std::vector<const google::protobuf::FieldDescriptor*> given;
  v1::SiteState::GetReflection()->ListFields(state, &given);
  for (const auto* field : given) v1::SiteState::GetReflection()->ClearField(&earlier, field);
  state.MergeFrom(earlier);
}

absl::Status SetPosition(const std::string& word, v1::SiteState& state) {
  const size_t equals = word.rfind('=');
  if (equals == std::string::npos) {
    return absl::InvalidArgumentError("expected NAME=MW,..., found \"" + Printable(word) + "\"");
  }
  const std::string name = word.substr(0, equals);
  auto& positions = *state.mutable_auctions();
  const auto found = std::find_if(positions.begin(), positions.end(),
                                  [&](const auto& each) { return each.auction() == name; });
  v1::AuctionPosition& position = found == positions.end() ? *positions.Add() : *found;
  position.set_auction(name);
  position.clear_committed_mw();
  const std::vector<std::string> numbers = absl::StrSplit(word.substr(equals + 1), ',');
  for (const std::string& number : numbers) {
    STORVAL_RETURN_IF_ERROR(ParseArgument(number, position.mutable_committed_mw()->Add()));
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<FieldOptions::Field> SituationFields(const std::vector<FieldOptions::Field>& own) {
  constexpr auto kList = FieldOptions::Form::kList;
  std::vector<FieldOptions::Field> fields = own;
  fields.insert(
      fields.end(),
      {{"--levels", "MWH,...", "state.levels_mwh",
        "Each storage's level. Default in period 1: the initial ones.", kList},
       {"--cycles-used", "N,...", "state.cycles_used_today", "Each storage's cycles so far today.",
        kList},
       {"--committed", "MW,...", "state.committed_mw",
        "Day-ahead commitments, from this period on.", kList},
       {"--committed-prices", "PRICE,...", "state.committed_prices", "Their prices.", kList},
       {"--cash", "AMOUNT", "state.cash", "For a policy that depends on wealth."},
       {"--peak", "MW", "state.peak_mw", "The month's highest import so far, under a peak charge."},
       {"--node", "N", "observation.node", "The chain's node, from 0, if you know it."},
       {"--production", "MW", "observation.net_production_mw",
        "The site's net production. Default: the model's."},
       {"--slow-deviation", "Y", "observation.slow_deviation",
        "The slow factor of a two-factor market."}});
  return fields;
}

void StateOptions::Declare(Options& options) {
  options.Add("--auction", "NAME=MW,...", "An auction's commitments, from this period on.",
              &positions_);
  options.Add("--state", "FILE",
              "Start from the next_state that `decide --json` wrote. Other options change it.",
              &decision_path_);
}

absl::Status StateOptions::Apply(v1::SiteState& state) const {
  if (!decision_path_.empty()) {
    v1::DecideResponse earlier;
    STORVAL_RETURN_IF_ERROR(ReadJsonFile(decision_path_, &earlier));
    if (!earlier.has_next_state()) return FieldError(decision_path_, "it has no next_state");
    FillFrom(earlier.next_state(), state);
  }
  for (const std::string& word : positions_) {
    const absl::Status status = SetPosition(word, state);
    if (!status.ok()) return FieldError("--auction", status.message());
  }
  return absl::OkStatus();
}

std::string AsOptions(const v1::SiteState& state) {
  std::string text;
  for (const auto& [option, values] : {std::pair{"--levels", &state.levels_mwh()},
                                       {"--cycles-used", &state.cycles_used_today()},
                                       {"--committed", &state.committed_mw()},
                                       {"--committed-prices", &state.committed_prices()}}) {
    if (!values->empty()) absl::StrAppend(&text, " ", option, " ", JoinedNumbers(*values));
  }
  if (state.has_cash()) absl::StrAppendFormat(&text, " --cash %.12g", state.cash());
  if (state.has_peak_mw()) absl::StrAppendFormat(&text, " --peak %.12g", state.peak_mw());
  for (const v1::AuctionPosition& position : state.auctions()) {
    if (position.committed_mw().empty()) continue;
    absl::StrAppend(&text, " --auction ", AsShellWord(position.auction()), "=",
                    JoinedNumbers(position.committed_mw()));
  }
  return text;
}

}  // namespace storval::cli
