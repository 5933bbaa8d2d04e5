#include "client/cli/command.h"
#include "client/cli/progress.h"
#include "client/cli/request_options.h"
#include "client/cli/results.h"
#include "core/base/status.h"

namespace storval::cli {
namespace {

class ValueCommand : public Command {
  CommandHelp Help() const override {
    return {"value", "Price the storages of a request",
            "storval value examples/battery-day.json\n"
            "storval value examples/battery-day.json --set 'storages[0].capacity_mwh=40' --json"};
  }

  void Declare(Options& options) override { request_.Declare(options); }

  absl::Status Run(Session& session) override {
    STORVAL_ASSIGN_OR_RETURN(const v1::ValueRequest request, request_.Load(session));
    STORVAL_ASSIGN_OR_RETURN(const Client client, session.Connect());
    STORVAL_ASSIGN_OR_RETURN(const v1::ValueResponse response,
                             WithProgress("solving", [&] { return client.Value(request); }));
    session.Print(response, [&] { return DescribePrice(response, &request); });
    return absl::OkStatus();
  }

  RequestOptions request_;
};

}  // namespace

std::unique_ptr<Command> MakeValueCommand() { return std::make_unique<ValueCommand>(); }

}  // namespace storval::cli
