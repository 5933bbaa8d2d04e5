#pragma once

#include <optional>
#include <vector>

#include "absl/time/time.h"
#include "core/base/status.h"
#include "google/protobuf/duration.pb.h"
#include "google/protobuf/repeated_field.h"
#include "google/protobuf/timestamp.pb.h"

// Conversions between the API's messages and the core's types.
//
// FromProto refuses only what the core's type cannot hold: a missing part, an unknown enum value
// or a malformed time. The core's Validate checks the numbers. Errors start with the path inside
// the message that was given, so wrap them in Within().
namespace storval::api {

// `path` is the field's own, for the error.
absl::StatusOr<absl::Duration> ReadDuration(absl::string_view path,
                                            const google::protobuf::Duration& duration);
absl::StatusOr<absl::Time> ReadTime(absl::string_view path,
                                    const google::protobuf::Timestamp& time);
// The same for a field that may be left out.
absl::Status ReadIfSet(absl::string_view path, bool is_set, const google::protobuf::Duration& given,
                       std::optional<absl::Duration>& duration);
absl::Status ReadIfSet(absl::string_view path, bool is_set,
                       const google::protobuf::Timestamp& given, std::optional<absl::Time>& time);
// An IANA name; UTC if it is empty.
absl::StatusOr<absl::TimeZone> ReadTimeZone(absl::string_view path, const std::string& name);

google::protobuf::Duration ToProto(absl::Duration duration);
google::protobuf::Timestamp ToProto(absl::Time time);

absl::Status UnknownEnumValue(absl::string_view path, int value);

template <typename T>
std::optional<T> OptionalOf(bool present, T value) {
  return present ? std::optional(value) : std::nullopt;
}

template <typename T>
std::vector<T> VectorOf(const google::protobuf::RepeatedField<T>& values) {
  return {values.begin(), values.end()};
}

template <typename Values, typename T>
void CopyInto(const Values& values, google::protobuf::RepeatedField<T>* field) {
  field->Assign(values.begin(), values.end());
}

// Within(), for a result.
template <typename T>
absl::StatusOr<T> Under(absl::string_view parent, absl::StatusOr<T> result) {
  if (!result.ok()) return Within(parent, result.status());
  return result;
}

}  // namespace storval::api
