#pragma once

#include <deque>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/options.h"
#include "google/protobuf/message.h"

namespace storval::cli {

// Options that each set one field of an RPC's request, named by its path. The service checks the
// values, so no rule is written twice.
class FieldOptions {
 public:
  enum class Form {
    kValue,
    kFlag,
    // An enum's value in any case, with - or _.
    kChoice,
    // Numbers between commas.
    kList,
    // NAME=NUMBER, repeatable.
    kMap,
  };
  struct Field {
    std::string option;
    std::string value_name;
    std::string path;
    std::string help;
    Form form = Form::kValue;
  };

  void Declare(Options& options, const std::vector<Field>& fields);
  // --input: the whole request as a file, which the other options change.
  void DeclareInput(Options& options, const std::string& message_name);

  absl::Status Fill(google::protobuf::Message* request) const;

  // Adds the option's name to a refusal of its field.
  absl::Status NameOption(const absl::Status& status) const;

 private:
  struct Binding {
    Field field;
    std::vector<std::string> words;
    bool flag = false;
  };

  // The parser points into it, so it must not move its elements.
  std::deque<Binding> bindings_;
  std::string input_path_;
};

}  // namespace storval::cli
