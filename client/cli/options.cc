#include "client/cli/options.h"

#include <cmath>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"

namespace storval::cli {
namespace {

absl::Status Expect(bool parsed, const std::string& text, absl::string_view kind) {
  if (parsed) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat("\"", text, "\" is not ", kind));
}

}  // namespace

absl::Status ParseArgument(const std::string& text, std::string* value) {
  *value = text;
  return absl::OkStatus();
}

absl::Status ParseArgument(const std::string& text, int* value) {
  return Expect(absl::SimpleAtoi(text, value), text, "a whole number within +-2147483647");
}

absl::Status ParseArgument(const std::string& text, uint64_t* value) {
  return Expect(absl::SimpleAtoi(text, value), text, "a whole number of at least 0");
}

absl::Status ParseArgument(const std::string& text, double* value) {
  return Expect(absl::SimpleAtod(text, value) && std::isfinite(*value), text,
                "a finite number such as 12.5");
}

absl::Status ParseArgument(const std::string& text, absl::Duration* value) {
  return Expect(absl::ParseDuration(text, value) && *value > absl::ZeroDuration(), text,
                "a positive duration such as 90s, 15m or 1h");
}

Option& Options::Flag(std::string name, std::string help, bool* target) {
  const auto set = [target](const std::string&) {
    *target = true;
    return absl::OkStatus();
  };
  return all_.emplace_back(
      Option{.name = std::move(name), .help = std::move(help), .heading = heading_, .set = set});
}

}  // namespace storval::cli
