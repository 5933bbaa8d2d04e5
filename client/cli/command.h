#pragma once

#include <memory>
#include <string>

#include "absl/status/status.h"
#include "client/cli/options.h"
#include "client/cli/session.h"

namespace storval::cli {

struct CommandHelp {
  std::string name;
  // One line, with no full stop.
  std::string summary;
  // Whole command lines, one a line. The tests run them from the project's root.
  std::string examples;
};

// A word after `storval`. Its members are the targets of its options.
class Command {
 public:
  virtual ~Command() = default;
  virtual CommandHelp Help() const = 0;
  // --json, --server and the other options of Session are there already.
  virtual void Declare(Options& options) = 0;
  // An error is printed on standard error, and makes the exit status.
  virtual absl::Status Run(Session& session) = 0;
};

// To add a command, define it in a file of this folder, and name it here and in main.cc.
std::unique_ptr<Command> MakeValueCommand();
std::unique_ptr<Command> MakeSubmitCommand();
std::unique_ptr<Command> MakeGetCommand();
std::unique_ptr<Command> MakeListCommand();
std::unique_ptr<Command> MakeWatchCommand();
std::unique_ptr<Command> MakeCancelCommand();
std::unique_ptr<Command> MakeDeleteCommand();
std::unique_ptr<Command> MakeDecideCommand();
std::unique_ptr<Command> MakeSimulateCommand();
std::unique_ptr<Command> MakeBidsCommand();
std::unique_ptr<Command> MakeHedgesCommand();
std::unique_ptr<Command> MakeValueFunctionsCommand();
std::unique_ptr<Command> MakeSweepCommand();
std::unique_ptr<Command> MakePricesCommand();
std::unique_ptr<Command> MakeCalibrateCommand();
std::unique_ptr<Command> MakeBacktestCommand();
std::unique_ptr<Command> MakePlanCommand();
std::unique_ptr<Command> MakeReportCommand();
std::unique_ptr<Command> MakeReproducePaperCommand();
std::unique_ptr<Command> MakeSolveControlCommand();
std::unique_ptr<Command> MakeDecideControlCommand();

}  // namespace storval::cli
