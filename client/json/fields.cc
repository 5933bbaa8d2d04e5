#include "client/json/fields.h"

#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <optional>
#include <vector>

#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/time/time.h"
#include "client/text/suggestion.h"
#include "google/protobuf/util/json_util.h"

namespace storval::json {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::Message;
using google::protobuf::Reflection;

std::vector<std::string> EnumNames(const Field& field) {
  std::vector<std::string> names;
  for (int i = 0; i < field.enum_type()->value_count(); ++i) {
    const auto* value = field.enum_type()->value(i);
    if (value->number() != 0) names.push_back(value->name());
  }
  return names;
}

template <typename Integer>
std::string WholeNumber() {
  return absl::StrCat("a whole number from ", std::numeric_limits<Integer>::min(), " to ",
                      std::numeric_limits<Integer>::max());
}

std::string Expectation(const Field& field) {
  switch (field.cpp_type()) {
    case Field::CPPTYPE_INT32:
      return WholeNumber<int32_t>();
    case Field::CPPTYPE_INT64:
      return WholeNumber<int64_t>();
    case Field::CPPTYPE_UINT32:
      return WholeNumber<uint32_t>();
    case Field::CPPTYPE_UINT64:
      return WholeNumber<uint64_t>();
    case Field::CPPTYPE_DOUBLE:
    case Field::CPPTYPE_FLOAT:
      return "a number such as 12.5";
    case Field::CPPTYPE_BOOL:
      return "true or false";
    case Field::CPPTYPE_ENUM:
      return "one of " + absl::StrJoin(EnumNames(field), ", ");
    case Field::CPPTYPE_STRING:
      return field.type() == Field::TYPE_BYTES ? "base64 text" : "text in double quotes";
    case Field::CPPTYPE_MESSAGE:
      break;
  }
  if (IsObject(field)) return "an object in { }";
  return field.message_type()->well_known_type() == Descriptor::WELLKNOWNTYPE_DURATION
             ? R"(seconds such as "3600s")"
             : R"(a time with its offset, such as "2025-01-31T00:00:00Z")";
}

// StrCat keeps six digits, and would show 24.0000001 as a whole number.
std::string AllDigits(double number) {
  std::array<char, 32> text;
  return {text.begin(),
          std::to_chars(text.begin(), text.end(), number, std::chars_format::general).ptr};
}

std::optional<double> AsDouble(const Scalar& value) {
  if (const auto* number = std::get_if<double>(&value)) return *number;
  if (const auto* number = std::get_if<int64_t>(&value)) return *number;
  if (const auto* number = std::get_if<uint64_t>(&value)) return *number;
  const auto* text = std::get_if<std::string>(&value);
  double number = 0;
  if (text && absl::SimpleAtod(*text, &number)) return number;
  return std::nullopt;
}

template <typename Integer>
std::optional<Integer> AsInteger(const Scalar& value) {
  const auto* text = std::get_if<std::string>(&value);
  Integer exact = 0;
  if (!std::holds_alternative<double>(value) &&
      absl::SimpleAtoi(text ? *text : Describe(value), &exact)) {
    return exact;
  }
  // Such as 24.0 or 1e3.
  const std::optional<double> number = AsDouble(value);
  if (number && std::abs(*number) < 0x1p53 && *number == std::trunc(*number) &&
      absl::SimpleAtoi(absl::StrCat(static_cast<int64_t>(*number)), &exact)) {
    return exact;
  }
  return std::nullopt;
}

std::optional<bool> AsBool(const Scalar& value) {
  if (value == Scalar(true) || value == Scalar(std::string("true"))) return true;
  if (value == Scalar(false) || value == Scalar(std::string("false"))) return false;
  return std::nullopt;
}

std::optional<int> AsEnum(const Scalar& value, const Field& field) {
  const auto* name = std::get_if<std::string>(&value);
  const auto* found =
      name ? field.enum_type()->FindValueByName(*name)
           : field.enum_type()->FindValueByNumber(AsInteger<int32_t>(value).value_or(-1));
  return found ? std::optional(found->number()) : std::nullopt;
}

std::optional<std::string> AsString(const Scalar& value, const Field& field) {
  const auto* text = std::get_if<std::string>(&value);
  if (!text) return std::nullopt;
  if (field.type() != Field::TYPE_BYTES) return *text;
  std::string bytes;
  return absl::Base64Unescape(*text, &bytes) ? std::optional(bytes) : std::nullopt;
}

bool StoreTime(const Scalar& value, const Field& field, Message& message) {
  const auto* text = std::get_if<std::string>(&value);
  if (!text || IsObject(field)) return false;
  const Reflection& reflection = *message.GetReflection();
  Message* time = field.is_repeated() ? reflection.AddMessage(&message, &field)
                                      : reflection.MutableMessage(&message, &field);
  // RFC 3339 allows a space between date and time, which is how Python and SQL print them.
  std::string escaped = absl::CEscape(*text);
  if (escaped.size() > 10 && escaped[10] == ' ') escaped[10] = 'T';
  return google::protobuf::util::JsonStringToMessage("\"" + escaped + "\"", time).ok();
}

bool TryStore(const Scalar& value, const Field& field, Message& message) {
  const auto put = [&](const auto& converted, auto set, auto add) {
    if (!converted) return false;
    (message.GetReflection()->*(field.is_repeated() ? add : set))(&message, &field, *converted);
    return true;
  };
  switch (field.cpp_type()) {
    case Field::CPPTYPE_INT32:
      return put(AsInteger<int32_t>(value), &Reflection::SetInt32, &Reflection::AddInt32);
    case Field::CPPTYPE_INT64:
      return put(AsInteger<int64_t>(value), &Reflection::SetInt64, &Reflection::AddInt64);
    case Field::CPPTYPE_UINT32:
      return put(AsInteger<uint32_t>(value), &Reflection::SetUInt32, &Reflection::AddUInt32);
    case Field::CPPTYPE_UINT64:
      return put(AsInteger<uint64_t>(value), &Reflection::SetUInt64, &Reflection::AddUInt64);
    case Field::CPPTYPE_DOUBLE:
      return put(AsDouble(value), &Reflection::SetDouble, &Reflection::AddDouble);
    case Field::CPPTYPE_FLOAT:
      return put(AsDouble(value), &Reflection::SetFloat, &Reflection::AddFloat);
    case Field::CPPTYPE_BOOL:
      return put(AsBool(value), &Reflection::SetBool, &Reflection::AddBool);
    case Field::CPPTYPE_ENUM:
      return put(AsEnum(value, field), &Reflection::SetEnumValue, &Reflection::AddEnumValue);
    case Field::CPPTYPE_STRING:
      return put(AsString(value, field), &Reflection::SetString, &Reflection::AddString);
    case Field::CPPTYPE_MESSAGE:
      return StoreTime(value, field, message);
  }
  return false;
}

// The path below `type` of a field called `name`, for one that was put too high up.
std::optional<std::string> FindBelow(const Descriptor& type, const std::string& name, int depth) {
  if (type.FindFieldByName(name)) return name;
  for (int i = 0; depth > 0 && i < type.field_count(); ++i) {
    const Field& field = *type.field(i);
    if (!IsObject(field) || field.is_map()) continue;
    if (const auto rest = FindBelow(*field.message_type(), name, depth - 1)) {
      return absl::StrCat(field.name(), field.is_repeated() ? "[0]." : ".", *rest);
    }
  }
  return std::nullopt;
}

// Protobuf writes a duration in seconds alone, where people write "16h" or "15 min".
std::string SuggestSeconds(const std::string& text, const Field& field) {
  const Descriptor* type = field.message_type();
  absl::Duration meant;
  if (type == nullptr || type->well_known_type() != Descriptor::WELLKNOWNTYPE_DURATION ||
      !absl::ParseDuration(absl::StrReplaceAll(text, {{" ", ""}, {"min", "m"}}), &meant) ||
      absl::AbsDuration(meant) > absl::Hours(1e6)) {
    return "";
  }
  return absl::StrFormat(R"(; did you mean "%.15gs"?)", absl::ToDoubleSeconds(meant));
}

}  // namespace

absl::StatusOr<const Field*> FindField(const Descriptor& type, const std::string& name) {
  if (const Field* field = type.FindFieldByName(name)) return field;
  std::vector<std::string> names;
  for (int i = 0; i < type.field_count(); ++i) {
    if (type.field(i)->json_name() == name) return type.field(i);
    names.push_back(type.field(i)->name());
  }
  std::string hint = DidYouMean(name, names);
  for (int depth = 1; hint.empty() && depth <= 3; ++depth) {
    if (const auto path = FindBelow(type, name, depth)) hint = "; did you mean \"" + *path + "\"?";
  }
  if (hint.empty()) hint = "; it has " + absl::StrJoin(names, ", ");
  return absl::InvalidArgumentError(absl::StrCat("no such field in ", type.name(), hint));
}

bool IsObject(const Field& field) {
  if (field.message_type() == nullptr) return false;
  const auto kind = field.message_type()->well_known_type();
  return kind != Descriptor::WELLKNOWNTYPE_DURATION && kind != Descriptor::WELLKNOWNTYPE_TIMESTAMP;
}

absl::Status Mismatch(const Field& field, absl::string_view found) {
  return absl::InvalidArgumentError(
      absl::StrCat("expected ", Expectation(field), ", found ", found));
}

std::string Describe(const Scalar& value) {
  if (const auto* flag = std::get_if<bool>(&value)) return *flag ? "true" : "false";
  if (const auto* number = std::get_if<int64_t>(&value)) return absl::StrCat(*number);
  if (const auto* number = std::get_if<uint64_t>(&value)) return absl::StrCat(*number);
  if (const auto* number = std::get_if<double>(&value)) return AllDigits(*number);
  const std::string& text = *std::get_if<std::string>(&value);
  return absl::StrCat("\"", absl::Utf8SafeCEscape(text.substr(0, 60)),
                      text.size() > 60 ? "...\"" : "\"");
}

absl::Status Store(const Scalar& value, const Field& field, Message& message) {
  if (TryStore(value, field, message)) return absl::OkStatus();
  const auto* text = std::get_if<std::string>(&value);
  if (!text) return Mismatch(field, Describe(value));
  const std::string hint =
      field.enum_type() ? DidYouMean(*text, EnumNames(field)) : SuggestSeconds(*text, field);
  return Mismatch(field, Describe(value) + hint);
}

}  // namespace storval::json
