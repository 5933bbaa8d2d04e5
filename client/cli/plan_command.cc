#include <algorithm>

#include "absl/strings/match.h"
#include "absl/time/clock.h"
#include "client/cli/actions.h"
#include "client/cli/command.h"
#include "client/cli/progress.h"
#include "client/cli/text.h"
#include "client/cli/trading_options.h"
#include "client/json/proto_json.h"
#include "client/text/text_file.h"

namespace storval::cli {
namespace {

using PlanBid = v1::PlanResponse::Bid;

// A plan's whole answer, or its next_state alone.
absl::StatusOr<v1::PlanState> ReadPlanState(const std::string& path) {
  STORVAL_ASSIGN_OR_RETURN(const std::string bytes, ReadFileBytes(path));
  STORVAL_ASSIGN_OR_RETURN(const DecodedText json, DecodeText(bytes));
  v1::PlanResponse earlier;
  const bool whole = absl::StrContains(json.text, "\"next_state\"") ||
                     absl::StrContains(json.text, "\"nextState\"");
  STORVAL_RETURN_IF_ERROR(whole ? ParseJson(json.text, &earlier)
                                : ParseJson(json.text, earlier.mutable_next_state()));
  if (earlier.next_state().has_time()) return earlier.next_state();
  return absl::InvalidArgumentError("it is neither what `plan --json` wrote, nor its next_state");
}

Table::Cell OptionalMoney(bool given, double amount) { return given ? MoneyCell(amount) : ""; }

std::string DescribeBids(const google::protobuf::RepeatedPtrField<PlanBid>& bids,
                         const std::string& zone) {
  std::string text;
  for (auto first = bids.begin(); first != bids.end();) {
    const auto end = std::find_if(first, bids.end(), [&](const PlanBid& bid) {
      return bid.auction() != first->auction() || bid.gate().seconds() != first->gate().seconds();
    });
    const bool costed =
        std::any_of(first, end, [](const PlanBid& bid) { return bid.has_opportunity_cost(); });
    Table table({"From", "To", "MW", "Expected price", costed ? "Opportunity cost" : ""});
    for (auto bid = first; bid != end; ++bid) {
      table.Add({LocalTime(bid->start(), zone), LocalTime(bid->end(), zone), bid->quantity_mw(),
                 MoneyCell(bid->expected_price()),
                 OptionalMoney(bid->has_opportunity_cost(), bid->opportunity_cost())});
    }
    absl::StrAppend(
        &text, Printable(first->auction()), ": the gate closes at ", LocalTime(first->gate(), zone),
        first->due() ? "; bid now" : "; a later plan may know better", "\n", table.Text(), "\n");
    first = end;
  }
  if (text.empty()) return "";
  return text + "Energy is bought where its MW are positive, and sold where they are negative.\n";
}

std::string DescribePlan(const v1::PlanResponse& plan, const std::string& zone) {
  return absl::StrCat("From ", LocalTime(plan.start(), zone), " to ", LocalTime(plan.end(), zone),
                      plan.has_price() ? ", at a spot price of " + Money(plan.price()) : "", " (",
                      v1::Calibration::Method_Name(plan.calibration().method()), "):\n\n",
                      DescribeStorages(plan.storages(), /*with_marginal_values=*/false),
                      DescribeTrades(plan.deliveries(), plan.spot_trade_mwh(), plan.curtailed_mwh(),
                                     plan.cash_flow()),
                      DescribeBids(plan.bids(), zone));
}

std::string PlanBidsCsv(const v1::PlanResponse& plan, const absl::TimeZone& zone) {
  Table table(
      {"auction", "start", "end", "quantity_mw", "expected_price", "opportunity_cost", "gate"});
  for (const PlanBid& bid : plan.bids()) {
    table.Add({bid.auction(), IsoTime(bid.start(), zone), IsoTime(bid.end(), zone),
               bid.quantity_mw(), bid.expected_price(),
               OptionalMoney(bid.has_opportunity_cost(), bid.opportunity_cost()),
               IsoTime(bid.gate(), zone)});
  }
  return table.Csv();
}

class PlanCommand : public Command {
  CommandHelp Help() const override {
    return {
        "plan", "Say what to do now, and what to bid, from a price history",
        "storval plan examples/battery.json --prices examples/prices.csv --at 2025-03-10T18:00"};
  }

  void Declare(Options& options) override {
    options.Add("--at", "TIME", "On the request's clock unless it has an offset; or now.", &at_)
        .Required();
    options.Add("--state", "FILE", "What the plan before wrote with --json, or its next_state.",
                &state_path_);
    options.Add("--levels", "MWH,...", "Measured levels, in place of those of --state.", &levels_)
        .CommaSeparated();
    options.Add("--csv", "FILE", "Write the bids as CSV; - prints them alone.", &csv_path_);
    trading_.Declare(options, "When trading ends, and the final levels hold. Default: never.");
  }

  absl::Status TakeState(v1::PlanRequest& request) const {
    if (!state_path_) {
      if (levels_.empty()) return absl::OkStatus();
      return FieldError("--levels", "needs --state; the first plan starts from initial_mwh");
    }
    absl::StatusOr<v1::PlanState> state = ReadPlanState(*state_path_);
    if (!state.ok())
      return FieldError(state_path_->empty() ? "--state" : *state_path_, state.status().message());
    if (!levels_.empty()) {
      auto& levels = *state->mutable_site()->mutable_levels_mwh();
      if (levels_.size() != levels.size()) {
        return FieldError("--levels", "has ", levels_.size(), " values, must have the ",
                          levels.size(), " of ", *state_path_);
      }
      levels.Assign(levels_.begin(), levels_.end());
    }
    *request.mutable_state() = *std::move(state);
    return absl::OkStatus();
  }

  absl::Status Run(Session& session) override {
    // Other commands' --csv takes no file, so it may have swallowed the next option.
    if (absl::StartsWith(csv_path_, "--")) return FieldError("--csv", "needs a file, or -");
    const bool prints_csv = csv_path_ == "-";
    if (prints_csv && session.json())
      return FieldError("--csv", "needs a file, as --json takes standard output");
    v1::PlanRequest request;
    STORVAL_RETURN_IF_ERROR(trading_.Read(request));
    if (at_ == "now") {
      request.mutable_at()->set_seconds(absl::ToUnixSeconds(absl::Now()));
    } else {
      STORVAL_ASSIGN_OR_RETURN(*request.mutable_at(), trading_.ParseTime("--at", at_));
    }
    STORVAL_RETURN_IF_ERROR(TakeState(request));
    STORVAL_ASSIGN_OR_RETURN(*request.mutable_history(),
                             trading_.History(request.request(), session));

    STORVAL_ASSIGN_OR_RETURN(const Client client, session.Connect());
    STORVAL_ASSIGN_OR_RETURN(const v1::PlanResponse plan,
                             WithProgress("planning", [&] { return client.Plan(request); }));
    const absl::TimeZone& zone = trading_.zone();
    session.Print(plan, [&] {
      return prints_csv ? PlanBidsCsv(plan, zone) : DescribePlan(plan, zone.name());
    });
    if (csv_path_.empty() || prints_csv) return absl::OkStatus();
    const absl::Status written = WriteFileBytes(csv_path_, PlanBidsCsv(plan, zone));
    return written.ok() ? written : FieldError(csv_path_, written.message());
  }

  TradingOptions trading_;
  std::string at_;
  std::optional<std::string> state_path_;  // An unset shell variable must not start afresh.
  std::vector<double> levels_;
  std::string csv_path_;
};

}  // namespace

std::unique_ptr<Command> MakePlanCommand() { return std::make_unique<PlanCommand>(); }

}  // namespace storval::cli
