#include <cstdio>

#include "client/cli/command.h"
#include "client/cli/parser.h"
#include "client/cli/text.h"

namespace storval::cli {
namespace {

// In the order of --help.
std::vector<std::unique_ptr<Command>> AllCommands() {
  std::vector<std::unique_ptr<Command>> commands;
  for (const auto make : {
           MakeValueCommand,          MakeSubmitCommand,       MakeGetCommand,
           MakeListCommand,           MakeWatchCommand,        MakeCancelCommand,
           MakeDeleteCommand,         MakeDecideCommand,       MakeSimulateCommand,
           MakeBidsCommand,           MakeHedgesCommand,       MakeValueFunctionsCommand,
           MakeSweepCommand,          MakePricesCommand,       MakeCalibrateCommand,
           MakeBacktestCommand,       MakePlanCommand,         MakeReportCommand,
           MakeReproducePaperCommand, MakeSolveControlCommand, MakeDecideControlCommand,
       }) {
    commands.push_back(make());
  }
  return commands;
}

int RunCommandLine(int argc, const char* const* argv) {
  Session session;
  const auto commands = AllCommands();
  const auto parsed = ParseCommandLine(argc, argv, commands, session);
  if (const int* exit_status = std::get_if<int>(&parsed)) return *exit_status;

  absl::Status status = (*std::get_if<Command*>(&parsed))->Run(session);
  if (std::ferror(stdout)) status.Update(absl::DataLossError("cannot write to standard output"));
  if (status.ok()) return 0;
  PrintNote("storval: " + session.Explain(status));
  return absl::IsInvalidArgument(status) ? kExitBadInput : kExitFailure;
}

}  // namespace
}  // namespace storval::cli

int main(int argc, char** argv) { return storval::cli::RunCommandLine(argc, argv); }
