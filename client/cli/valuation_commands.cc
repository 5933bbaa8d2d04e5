// The commands that create and manage stored valuations.
#include "client/cli/command.h"
#include "client/cli/field_options.h"
#include "client/cli/request_options.h"
#include "client/cli/results.h"
#include "client/cli/text.h"
#include "client/cli/training.h"
#include "client/json/proto_json.h"
#include "core/base/status.h"

namespace storval::cli {
namespace {

absl::Status FollowAndPrint(const Session& session, const Client& client, const std::string& id) {
  STORVAL_ASSIGN_OR_RETURN(const v1::Valuation ended, FollowValuation(client, id));
  PrintValuation(session, ended);
  return Outcome(ended);
}

class SubmitCommand : public Command {
  CommandHelp Help() const override {
    return {"submit", "Train a request in the background, and keep its policy",
            "storval submit examples/battery-day.json --id monday --wait"};
  }

  void Declare(Options& options) override {
    options.Add("--id", "ID", "Its name, which makes retries safe. Default: a random one.", &id_);
    options.Flag("--wait", "Wait until it has ended, as is always done without --server.", &wait_);
    options.Flag("--control", "The file is a SolveControlRequest.", &control_);
    request_.Declare(options);
  }

  absl::Status Run(Session& session) override {
    v1::CreateValuationRequest create;
    create.set_valuation_id(id_);
    if (control_) {
      STORVAL_RETURN_IF_ERROR(request_.Read(create.mutable_control_request()));
    } else {
      STORVAL_ASSIGN_OR_RETURN(*create.mutable_request(), request_.Load(session));
    }
    STORVAL_ASSIGN_OR_RETURN(const Client client, session.Connect(StoreUse::kCreate));
    STORVAL_ASSIGN_OR_RETURN(const v1::Valuation created, client.CreateValuation(create));
    if (wait_ || session.in_process()) return FollowAndPrint(session, client, created.id());
    PrintValuation(session, created);
    return absl::OkStatus();
  }

  RequestOptions request_;
  std::string id_;
  bool wait_ = false;
  bool control_ = false;
};

// A command about one stored valuation.
class IdCommand : public Command {
 public:
  explicit IdCommand(StoreUse use = StoreUse::kRead) : use_(use) {}

  void Declare(Options& options) override { options.Positional("ID", "A valuation's id.", &id_); }

  absl::Status Run(Session& session) final {
    STORVAL_ASSIGN_OR_RETURN(const Client client, session.Connect(use_));
    return RunOn(id_, client, session);
  }

 private:
  virtual absl::Status RunOn(const std::string& id, const Client& client,
                             const Session& session) const = 0;

  StoreUse use_;
  std::string id_;
};

class GetCommand : public IdCommand {
  CommandHelp Help() const override {
    return {"get", "Show a valuation's state and result", "storval get monday"};
  }

  void Declare(Options& options) override {
    IdCommand::Declare(options);
    options.Flag("--include-request", "With --json, also print what it was created from.",
                 &include_request_);
  }

  absl::Status RunOn(const std::string& id, const Client& client,
                     const Session& session) const override {
    v1::GetValuationRequest request;
    request.set_valuation_id(id);
    request.set_include_request(include_request_ || !session.json());
    STORVAL_ASSIGN_OR_RETURN(const v1::Valuation valuation, client.GetValuation(request));
    PrintValuation(session, valuation);
    return absl::OkStatus();
  }

  bool include_request_ = false;
};

class WatchCommand : public IdCommand {
 public:
  WatchCommand() : IdCommand(StoreUse::kTrain) {}

 private:
  CommandHelp Help() const override {
    return {"watch", "Follow a valuation until it has ended", "storval watch monday"};
  }

  absl::Status RunOn(const std::string& id, const Client& client,
                     const Session& session) const override {
    if (!session.json()) return FollowAndPrint(session, client, id);
    const auto print = [](const v1::Valuation& valuation) {
      PrintResult(ToJson(valuation, JsonLayout::kOneLine));
      return true;
    };
    STORVAL_ASSIGN_OR_RETURN(const v1::Valuation ended, client.WatchValuation(id, print));
    return Outcome(ended);
  }
};

class CancelCommand : public IdCommand {
  CommandHelp Help() const override {
    return {"cancel", "Stop a valuation that has not ended", "storval cancel long-run"};
  }

  absl::Status RunOn(const std::string& id, const Client& client,
                     const Session& session) const override {
    STORVAL_ASSIGN_OR_RETURN(const v1::Valuation valuation, client.CancelValuation(id));
    PrintValuation(session, valuation);
    return absl::OkStatus();
  }
};

class DeleteCommand : public IdCommand {
  CommandHelp Help() const override {
    return {"delete", "Remove a valuation and its policy", "storval delete monday"};
  }

  absl::Status RunOn(const std::string& id, const Client& client,
                     const Session& session) const override {
    STORVAL_RETURN_IF_ERROR(client.DeleteValuation(id));
    session.Print(v1::DeleteValuationResponse(), [&] { return "Deleted " + id + ".\n"; });
    return absl::OkStatus();
  }
};

std::string DescribeList(const v1::ListValuationsResponse& page) {
  if (page.valuations().empty()) return "No valuations.\n";
  Table table({"Id", "State", "Created", "Price", "Remark"});
  for (const v1::Valuation& valuation : page.valuations()) {
    Table::Cell price = "";
    std::string remark = valuation.error().message();
    if (valuation.has_result()) {
      price = MoneyCell(valuation.result().indifference_price());
      if (!valuation.result().warnings().empty()) remark = "has warnings";
    } else if (valuation.has_control_result()) {
      const auto& result = valuation.control_result();
      if (result.has_indifference_price()) price = MoneyCell(result.indifference_price().price());
      remark = "optimal cost " + Money(result.optimal_cost());
    }
    table.Add({valuation.id(), v1::Valuation::State_Name(valuation.state()),
               LocalTime(valuation.create_time()), price, remark});
  }
  return table.Text() + (page.next_page_token().empty() ? "" : "There are more: see --all.\n");
}

class ListCommand : public Command {
  CommandHelp Help() const override {
    return {"list", "List your valuations, newest first", "storval list --state succeeded"};
  }

  void Declare(Options& options) override {
    fields_.Declare(
        options,
        {{"--state", "STATE", "state", "Only queued, running, succeeded, failed or cancelled.",
          FieldOptions::Form::kChoice},
         {"--page-size", "N", "page_size", "How many to list. Default: 50."},
         {"--page-token", "TOKEN", "page_token", "Go on from a page's next_page_token."}});
    options.Flag("--all", "List every page.", &all_);
  }

  absl::Status Run(Session& session) override {
    v1::ListValuationsRequest request;
    STORVAL_RETURN_IF_ERROR(fields_.Fill(&request));
    STORVAL_ASSIGN_OR_RETURN(const Client client, session.Connect(StoreUse::kRead));
    v1::ListValuationsResponse listed;
    do {
      const auto page = client.ListValuations(request);
      if (!page.ok()) return fields_.NameOption(page.status());
      listed.mutable_valuations()->MergeFrom(page->valuations());
      listed.set_next_page_token(page->next_page_token());
      request.set_page_token(page->next_page_token());
    } while (all_ && !listed.next_page_token().empty());
    session.Print(listed, [&] { return DescribeList(listed); });
    return absl::OkStatus();
  }

  FieldOptions fields_;
  bool all_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeSubmitCommand() { return std::make_unique<SubmitCommand>(); }
std::unique_ptr<Command> MakeGetCommand() { return std::make_unique<GetCommand>(); }
std::unique_ptr<Command> MakeListCommand() { return std::make_unique<ListCommand>(); }
std::unique_ptr<Command> MakeWatchCommand() { return std::make_unique<WatchCommand>(); }
std::unique_ptr<Command> MakeCancelCommand() { return std::make_unique<CancelCommand>(); }
std::unique_ptr<Command> MakeDeleteCommand() { return std::make_unique<DeleteCommand>(); }

}  // namespace storval::cli
