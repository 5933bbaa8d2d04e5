#include "client/cli/field_options.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/cli/text.h"
#include "client/json/proto_json.h"
#include "core/base/status.h"

namespace storval::cli {
namespace {

// Protobuf's JSON takes a number in quotes, which lets ".5" and "+1" pass.
std::string InQuotes(absl::string_view text) {
  return absl::StrCat("\"", absl::StrReplaceAll(text, {{"\\", "\\\\"}, {"\"", "\\\""}}), "\"");
}

absl::StatusOr<std::string> WordsAsJson(const std::vector<std::string>& words,
                                        FieldOptions::Form form) {
  using Form = FieldOptions::Form;
  std::vector<std::string> entries;
  for (const std::string& word : words) {
    const size_t equals = word.rfind('=');
    if (form == Form::kChoice) {
      entries.push_back(InQuotes(absl::StrReplaceAll(absl::AsciiStrToUpper(word), {{"-", "_"}})));
    } else if (form != Form::kMap) {
      entries.push_back(InQuotes(word));
    } else if (equals != std::string::npos) {
      entries.push_back(InQuotes(word.substr(0, equals)) + ":" + InQuotes(word.substr(equals + 1)));
    } else {
      return absl::InvalidArgumentError("expected NAME=NUMBER, found " + InQuotes(word));
    }
  }
  if (form == Form::kList) return "[" + absl::StrJoin(entries, ",") + "]";
  if (form == Form::kMap) return "{" + absl::StrJoin(entries, ",") + "}";
  if (entries.size() > 1) return absl::InvalidArgumentError("given twice");
  return entries.front();
}

}  // namespace

void FieldOptions::Declare(Options& options, const std::vector<Field>& fields) {
  for (const Field& field : fields) {
    Binding& binding = bindings_.emplace_back(Binding{field});
    if (field.form == Form::kFlag) {
      options.Flag(field.option, field.help, &binding.flag);
      continue;
    }
    Option& option = options.Add(field.option, field.value_name, field.help, &binding.words);
    if (field.form == Form::kList || field.form == Form::kMap) option.CommaSeparated();
  }
}

void FieldOptions::DeclareInput(Options& options, const std::string& message_name) {
  options.Add("--input", "FILE", "A " + message_name + " as JSON, which the options change.",
              &input_path_);
}

absl::Status FieldOptions::Fill(google::protobuf::Message* request) const {
  if (!input_path_.empty()) {
    STORVAL_RETURN_IF_ERROR(ReadJsonFile(input_path_, request, PrintWarning));
  }
  for (const auto& [field, words, flag] : bindings_) {
    if (words.empty() && !flag) continue;
    const auto json = flag ? std::string("true") : WordsAsJson(words, field.form);
    const absl::Status status =
        json.ok() ? ApplyAssignment(field.path + "=" + *json, request) : json.status();
    if (!status.ok()) return FieldError(field.option, status.message());
  }
  return absl::OkStatus();
}

absl::Status FieldOptions::NameOption(const absl::Status& status) const {
  for (const Binding& binding : bindings_) {
    for (const char* next : {":", "["}) {
      if (absl::StartsWith(status.message(), binding.field.path + next)) {
        return {status.code(), absl::StrCat(status.message(), " (see ", binding.field.option, ")")};
      }
    }
  }
  return status;
}

}  // namespace storval::cli
