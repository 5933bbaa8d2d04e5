#pragma once

#include <memory>
#include <variant>
#include <vector>

#include "client/cli/command.h"

namespace storval::cli {

inline constexpr int kExitFailure = 1;
inline constexpr int kExitBadInput = 2;

// Fills in the options of the session and of the command that is named, and gives that command.
// After printing help, the version or a usage error it gives the exit status instead.
std::variant<Command*, int> ParseCommandLine(int argc, const char* const* argv,
                                             const std::vector<std::unique_ptr<Command>>& commands,
                                             Session& session);

}  // namespace storval::cli
