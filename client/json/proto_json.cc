#include "client/json/proto_json.h"

#include <algorithm>
#include <memory>
#include <nlohmann/json.hpp>
#include <optional>
#include <set>
#include <sstream>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "client/json/fields.h"
#include "client/text/text_file.h"
#include "core/base/status.h"
#include "google/protobuf/util/json_util.h"

namespace storval {
namespace {

using google::protobuf::Message;
using json::Field;

constexpr int kMaxJsonDepth = 64;

// Fills a message as the parser reads, so that the first value that does not fit ends the reading.
class MessageBuilder : public nlohmann::json_sax<nlohmann::json> {
 public:
  MessageBuilder(Message* root, std::vector<std::string>* warnings)
      : root_(root), warnings_(warnings) {}

  bool null() override {
    if (open_.empty() || open_.back().kind != Kind::kMessage) return Refuse("null");
    // Protobuf allows it, but it is also how many programs write a number that is missing.
    if (warnings_ && open_.back().field->cpp_type() == Field::CPPTYPE_DOUBLE) {
      warnings_->push_back(Path() + ": null is read as left out, so the default applies");
    }
    return EndValue();
  }
  bool boolean(bool value) override { return Put(value); }
  bool number_integer(int64_t value) override { return Put(value); }
  bool number_unsigned(uint64_t value) override { return Put(value); }
  bool number_float(double value, const std::string& /*text*/) override { return Put(value); }
  bool string(std::string& value) override { return Put(std::move(value)); }
  bool binary(binary_t& /*value*/) override { return Refuse("binary data"); }

  bool start_object(size_t /*size*/) override {
    if (open_.empty()) return Open({.kind = Kind::kMessage}, root_);
    const Scope& scope = open_.back();
    if (scope.field->is_map()) return Open({.kind = Kind::kMap, .map = scope.field}, scope.message);
    if (ExpectsList() || !json::IsObject(*scope.field)) return Refuse("an object");
    if (!HasNoRival()) return false;
    const auto& reflection = *scope.message->GetReflection();
    return Open({.kind = Kind::kMessage},
                scope.kind == Kind::kList ? reflection.AddMessage(scope.message, scope.field)
                                          : reflection.MutableMessage(scope.message, scope.field));
  }
  bool start_array(size_t /*size*/) override {
    if (!ExpectsList()) return Refuse("a list");
    return Open({.kind = Kind::kList, .field = open_.back().field}, open_.back().message);
  }
  bool end_object() override { return Close(); }
  bool end_array() override { return Close(); }

  bool key(std::string& name) override {
    Scope& scope = open_.back();
    scope.key = name;
    if (scope.kind == Kind::kMap) {
      scope.message = scope.map_owner->GetReflection()->AddMessage(scope.map_owner, scope.map);
      scope.field = scope.map->message_type()->map_value();
      return Once(name) &&
             Check(json::Store(name, *scope.map->message_type()->map_key(), *scope.message));
    }
    const auto field = json::FindField(*scope.message->GetDescriptor(), name);
    if (!Check(field.status())) return false;
    scope.field = *field;
    return Once(scope.field->name());
  }

  bool parse_error(size_t /*position*/, const std::string& /*token*/,
                   const nlohmann::json::exception& error) override {
    // The library's text reads "[its code] parse error at ...: syntax error ... - the cause".
    absl::string_view cause = error.what();
    const size_t dash = cause.find(" - ");
    cause.remove_prefix(dash == absl::string_view::npos ? cause.find("] ") + 2 : dash + 3);
    // What it last read can reach far back.
    cause = cause.substr(0, cause.find("; last read"));
    malformed_ = true;
    return Fail(absl::StrCat("not valid JSON: ", cause.substr(0, 200)));
  }

  const std::string& problem() const { return problem_; }
  bool malformed() const { return malformed_; }

  std::string Path() const {
    std::string path;
    for (const Scope& scope : open_) {
      if (scope.kind == Kind::kList) absl::StrAppend(&path, "[", scope.index, "]");
      if (!scope.key.empty()) absl::StrAppend(&path, ".", scope.key.substr(0, 100));
    }
    return std::string(absl::StripPrefix(path, "."));
  }

 private:
  enum class Kind { kMessage, kList, kMap };
  struct Scope {
    Kind kind;
    // Where the next value goes.
    Message* message = nullptr;
    const Field* field = nullptr;
    const Field* map = nullptr;
    Message* map_owner = nullptr;
    std::string key;
    int index = 0;
    std::set<std::string> seen;
  };

  bool Fail(absl::string_view problem) {
    problem_.assign(problem.data(), problem.size());
    return false;
  }
  bool Check(const absl::Status& status) { return status.ok() || Fail(status.message()); }
  bool Once(const std::string& name) {
    return open_.back().seen.insert(name).second || Fail("given twice");
  }

  bool ExpectsList() const {
    if (open_.empty() || open_.back().kind != Kind::kMessage) return false;
    return open_.back().field->is_repeated() && !open_.back().field->is_map();
  }

  bool Refuse(const std::string& found) {
    if (open_.empty()) return Fail("expected an object in { }, found " + found);
    if (ExpectsList()) return Fail("expected a list in [ ], found " + found);
    return Check(json::Mismatch(*open_.back().field, found));
  }

  // Setting a member of a oneof would silently drop the one before.
  bool HasNoRival() {
    const Scope& scope = open_.back();
    const auto* choice = scope.field->real_containing_oneof();
    if (choice == nullptr) return true;
    const Field* set =
        scope.message->GetReflection()->GetOneofFieldDescriptor(*scope.message, choice);
    return !set || Fail("cannot be given together with " + set->name());
  }

  bool Put(const json::Scalar& value) {
    if (open_.empty() || ExpectsList()) return Refuse(json::Describe(value));
    return HasNoRival() && Check(json::Store(value, *open_.back().field, *open_.back().message)) &&
           EndValue();
  }

  bool Open(Scope scope, Message* message) {
    if (open_.size() >= kMaxJsonDepth) return Fail("nested too deeply");
    scope.message = scope.map_owner = message;
    open_.push_back(std::move(scope));
    return true;
  }
  bool Close() {
    open_.pop_back();
    return open_.empty() || EndValue();
  }
  bool EndValue() {
    ++open_.back().index;
    open_.back().key.clear();
    return true;
  }

  Message* root_;
  std::vector<std::string>* warnings_;
  std::vector<Scope> open_;
  std::string problem_;
  bool malformed_ = false;
};

// What people leave in JSON that JSON does not allow, judged from the text up to the error.
absl::string_view SyntaxHint(absl::string_view read) {
  if (read.empty()) return "";
  const char last = read.back();
  const absl::string_view before =
      absl::StripTrailingAsciiWhitespace(read.substr(0, read.size() - 1));
  if ((last == '}' || last == ']') && absl::EndsWith(before, ",")) {
    return " (remove the comma after the last entry)";
  }
  if (last == '/' || last == '#') return " (JSON has no comments)";
  if (last == '\'' || last == '\xE2') return " (use plain double quotes and plain minus signs)";
  // The parser has looked one character past a number.
  const absl::string_view number = absl::ascii_isdigit(last) ? read : before;
  const size_t comma = number.find_last_not_of("0123456789");
  if (comma != absl::string_view::npos && comma > 0 && comma + 1 < number.size() &&
      number[comma] == ',' && absl::ascii_isdigit(number[comma - 1])) {
    return " (decimals take a point, and thousands no separator)";
  }
  return "";
}

struct JsonFault {
  int line = 1;
  std::string path;
  std::string problem;
};

std::optional<JsonFault> Build(absl::string_view json, Message* message,
                               std::vector<std::string>* warnings = nullptr) {
  message->Clear();
  std::istringstream stream(absl::StrCat(json));
  MessageBuilder builder(message, warnings);
  if (nlohmann::json::sax_parse(stream, &builder)) return std::nullopt;
  stream.clear();
  const absl::string_view read = absl::StripTrailingAsciiWhitespace(json.substr(0, stream.tellg()));
  return JsonFault{
      .line = 1 + static_cast<int>(std::count(read.begin(), read.end(), '\n')),
      .path = builder.Path(),
      .problem = absl::StrCat(builder.problem(), builder.malformed() ? SyntaxHint(read) : "")};
}

// Puts quotes around a bare word.
std::string AsJson(absl::string_view value, const Field& field) {
  std::string text(value);
  const bool structured = !text.empty() && absl::StrContains("{[\"", text.front());
  const bool is_text = field.cpp_type() == Field::CPPTYPE_STRING && text != "null";
  if (structured || (!is_text && nlohmann::json::accept(text))) return text;
  return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

// Replaces the field, or its element `index`, with the JSON `value`.
absl::Status Assign(const Field& field, std::optional<int> index, absl::string_view value,
                    Message& message) {
  const std::unique_ptr<Message> parsed(message.New());
  const std::optional<JsonFault> fault =
      Build(absl::StrCat("{\"", field.name(), "\":", index ? "[" : "", AsJson(value, field),
                         index ? "]}" : "}"),
            parsed.get());
  if (fault) return absl::InvalidArgumentError(fault->problem);

  const auto& reflection = *message.GetReflection();
  if (index && reflection.FieldSize(*parsed, &field) != 1) {
    return absl::InvalidArgumentError("expected one value");
  }
  if (!index) reflection.ClearField(&message, &field);
  message.MergeFrom(*parsed);
  if (index && *index + 1 < reflection.FieldSize(message, &field)) {
    reflection.SwapElements(&message, &field, *index, reflection.FieldSize(message, &field) - 1);
    reflection.RemoveLast(&message, &field);
  }
  return absl::OkStatus();
}

absl::Status AssignAlong(absl::string_view path, absl::string_view value, Message& message) {
  const std::pair<absl::string_view, absl::string_view> steps =
      absl::StrSplit(path, absl::MaxSplits('.', 1));
  const std::pair<std::string, absl::string_view> step =
      absl::StrSplit(steps.first, absl::MaxSplits('[', 1));
  STORVAL_ASSIGN_OR_RETURN(const Field* field,
                           json::FindField(*message.GetDescriptor(), step.first));
  const auto& reflection = *message.GetReflection();
  const bool is_list = field->is_repeated() && !field->is_map();
  const int size = is_list ? reflection.FieldSize(message, field) : 0;
  std::optional<int> index;
  if (!step.second.empty()) {
    if (!is_list) return absl::InvalidArgumentError(field->name() + " is not a list");
    if (!absl::SimpleAtoi(absl::StripSuffix(step.second, "]"), &index.emplace()) || *index < 0 ||
        *index > size) {
      return absl::InvalidArgumentError(
          absl::StrCat(field->name(), " has ", size, " entries, counted from 0"));
    }
  }
  if (steps.second.empty()) return Assign(*field, index, value, message);

  if (!json::IsObject(*field) || field->is_map()) {
    return absl::InvalidArgumentError(field->name() + " can only be set as a whole");
  }
  if (is_list && !index) {
    return absl::InvalidArgumentError(absl::StrCat("say which entry: ", field->name(), "[0]"));
  }
  Message* child = !index          ? reflection.MutableMessage(&message, field)
                   : *index < size ? reflection.MutableRepeatedMessage(&message, field, *index)
                                   : reflection.AddMessage(&message, field);
  return AssignAlong(steps.second, value, *child);
}

absl::Status Prefixed(absl::string_view prefix, const absl::Status& status) {
  return status.ok() ? status : FieldError(prefix, status.message());
}

absl::Status Parse(absl::string_view json, Message* message, std::vector<std::string>* warnings) {
  if (absl::StripAsciiWhitespace(json).empty()) return absl::InvalidArgumentError("it is empty");
  const std::optional<JsonFault> fault = Build(json, message, warnings);
  if (!fault) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat("line ", fault->line, ": ", fault->path,
                                                 fault->path.empty() ? "" : ": ", fault->problem));
}

absl::Status ReadJson(const std::string& path, Message* message,
                      std::vector<std::string>* warnings) {
  STORVAL_ASSIGN_OR_RETURN(const std::string bytes, ReadFileBytes(path));
  STORVAL_ASSIGN_OR_RETURN(const DecodedText decoded, DecodeText(bytes));
  if (warnings && !absl::StartsWith(decoded.encoding, "UTF")) {
    warnings->push_back("it is not UTF-8, so names are read as " + decoded.encoding);
  }
  return Parse(decoded.text, message, warnings);
}

}  // namespace

absl::Status ParseJson(absl::string_view json, Message* message) {
  return Parse(json, message, nullptr);
}

absl::Status ReadJsonFile(const std::string& path, Message* message,
                          const std::function<void(absl::string_view)>& warn) {
  const std::string name = path == "-" ? "standard input" : path;
  std::vector<std::string> warnings;
  STORVAL_RETURN_IF_ERROR(Prefixed(name, ReadJson(path, message, warn ? &warnings : nullptr)));
  for (const std::string& warning : warnings) warn(absl::StrCat(name, ": ", warning));
  return absl::OkStatus();
}

absl::Status ApplyAssignment(absl::string_view assignment, Message* message) {
  const size_t equals = assignment.find('=');
  if (equals == absl::string_view::npos) return FieldError(assignment, "expected PATH=VALUE");
  const absl::string_view path = assignment.substr(0, equals);
  return Prefixed(path, AssignAlong(path, assignment.substr(equals + 1), *message));
}

std::string ToJson(const Message& message, JsonLayout layout) {
  google::protobuf::util::JsonPrintOptions options;
  options.add_whitespace = layout == JsonLayout::kIndented;
  options.always_print_primitive_fields = true;
  options.preserve_proto_field_names = true;
  std::string json;
  // It fails only for a time outside the years 1 to 9999, which no valid message holds.
  static_cast<void>(google::protobuf::util::MessageToJsonString(message, &json, options));
  if (!absl::EndsWith(json, "\n")) json += '\n';
  return json;
}

}  // namespace storval
