#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/time/time.h"

namespace storval::cli {

// What a word of the command line can become. Overload it for a type of your own.
absl::Status ParseArgument(const std::string& text, std::string* value);
absl::Status ParseArgument(const std::string& text, int* value);
absl::Status ParseArgument(const std::string& text, uint64_t* value);
absl::Status ParseArgument(const std::string& text, double* value);
// "90s", "15m", "1h30m".
absl::Status ParseArgument(const std::string& text, absl::Duration* value);

template <typename T>
absl::Status ParseArgument(const std::string& text, std::optional<T>* value) {
  return ParseArgument(text, &value->emplace());
}
template <typename T>
absl::Status ParseArgument(const std::string& text, std::vector<T>* values) {
  return ParseArgument(text, &values->emplace_back());
}

// One positional argument ("REQUEST"), option ("--paths N") or flag ("--csv").
struct Option {
  std::string name;
  // Empty for a flag or a positional argument.
  std::string value_name;
  std::string help;
  std::string heading;
  std::function<absl::Status(const std::string&)> set;
  bool repeated = false;
  bool required = false;
  bool comma_separated = false;
  bool many_words = false;
  std::string environment_variable;

  Option& Required(bool value = true) {
    required = value;
    return *this;
  }
  // For a vector: "--levels 1,2" is "--levels 1 --levels 2".
  Option& CommaSeparated() {
    comma_separated = true;
    return *this;
  }
  // For a vector: "--prices a b" is "--prices a --prices b", as a shell's wildcard writes it.
  Option& ManyWords() {
    many_words = true;
    return *this;
  }
  Option& Environment(std::string variable) {
    environment_variable = std::move(variable);
    return *this;
  }
};

// What a command accepts. Targets must outlive the parsing, and keep their value if the option is
// not given. A std::vector target makes the option repeatable. A returned reference is valid
// until the next option is added.
class Options {
 public:
  // Required unless told otherwise.
  template <typename T>
  Option& Positional(const std::string& name, const std::string& help, T* target) {
    return Add(name, "", help, target).Required();
  }

  template <typename T>
  Option& Add(const std::string& name, const std::string& value_name, const std::string& help,
              T* target) {
    return all_.emplace_back(
        Option{.name = name,
               .value_name = value_name,
               .help = help,
               .heading = heading_,
               .set = [target](const std::string& text) { return ParseArgument(text, target); },
               .repeated = IsVector<T>::value});
  }

  Option& Flag(std::string name, std::string help, bool* target);

  // In --help, the options added from here on stand under this heading.
  void Heading(std::string heading) { heading_ = std::move(heading); }

  const std::vector<Option>& all() const { return all_; }

 private:
  template <typename T>
  struct IsVector : std::false_type {};
  template <typename T>
  struct IsVector<std::vector<T>> : std::true_type {};

  std::vector<Option> all_;
  std::string heading_ = "Options";
};

}  // namespace storval::cli
