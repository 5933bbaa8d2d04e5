// The commands for a raw control problem.
#include "client/cli/policy_command.h"
#include "client/cli/results.h"
#include "client/cli/text.h"

namespace storval::cli {
namespace {

class SolveControlCommand : public Command {
  CommandHelp Help() const override {
    return {"solve-control", "Solve a raw control problem, and price it against another",
            "storval solve-control examples/control-reservoir.json"};
  }

  void Declare(Options& options) override {
    request_.DeclareWithoutPrices(options, "REQUEST",
                                  "A SolveControlRequest as JSON, or - for standard input.");
  }

  absl::Status Run(Session& session) override {
    v1::SolveControlRequest request;
    STORVAL_RETURN_IF_ERROR(request_.Read(&request));
    STORVAL_ASSIGN_OR_RETURN(const Client client, session.Connect());
    STORVAL_ASSIGN_OR_RETURN(const v1::SolveControlResponse response,
                             WithProgress("solving", [&] { return client.SolveControl(request); }));
    session.Print(response, [&] { return DescribeOptimum(response); });
    return absl::OkStatus();
  }

  RequestOptions request_;
};

class DecideControlCommand
    : public PolicyCommand<v1::DecideControlRequest, v1::DecideControlResponse> {
 public:
  DecideControlCommand() : PolicyCommand(&Client::DecideControl, v1::Valuation::CONTROL) {}

 private:
  CommandHelp Help() const override {
    return {"decide-control", "Say what to do in a stage of a raw control problem",
            "storval decide-control examples/control-reservoir.json --stage 1 --node 0"};
  }

  std::vector<FieldOptions::Field> Fields() const override {
    return {
        {"--stage", "N", "stage", "From 1."},
        {"--state", "NAME=VALUE,...", "states",
         "Each state as it enters the stage. Default in stage 1: the initial ones.", Form::kMap},
        {"--parent", "N", "parent", "The node of the stage before, from 0."},
        {"--node", "N", "outcome.node",
         "The stage's node, from 0. Without it or --noise, only `before` controls are found."},
        {"--noise", "N", "outcome.noise", "The outcome of the stage's noise, from 0."},
        {"--before", "NAME=VALUE,...", "before",
         "The `before` controls that were applied. Default: the policy's.", Form::kMap}};
  }

  std::string Describe(const v1::DecideControlResponse& decision) const override {
    return absl::StrCat(NamedNumbers("Control", decision.controls()),
                        NamedNumbers("Next state", decision.next_states()),
                        "Cost from here on: ", Money(decision.cost_to_go()), "\n");
  }
};

}  // namespace

std::unique_ptr<Command> MakeSolveControlCommand() {
  return std::make_unique<SolveControlCommand>();
}
std::unique_ptr<Command> MakeDecideControlCommand() {
  return std::make_unique<DecideControlCommand>();
}

}  // namespace storval::cli
