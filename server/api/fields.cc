#include "server/api/fields.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"

namespace storval::api {
namespace {

// The ranges that protobuf defines for its Duration and Timestamp.
constexpr int64_t kLongestSeconds = 315'576'000'000;
constexpr int64_t kEarliestSeconds = -62'135'596'800;
constexpr int64_t kLatestSeconds = 253'402'300'799;
constexpr int kMostNanos = 999'999'999;

// Abseil opens any other name as a file, or takes it for the server's own zone.
bool LooksLikeZoneName(const std::string& name) {
  return name.size() <= 64 && absl::ascii_isupper(name.front()) &&
         std::all_of(name.begin(), name.end(), [](char c) {
           return absl::ascii_isalnum(c) || c == '/' || c == '_' || c == '-' || c == '+';
         });
}

}  // namespace

absl::StatusOr<absl::Duration> ReadDuration(absl::string_view path,
                                            const google::protobuf::Duration& duration) {
  const int64_t seconds = duration.seconds();
  const int nanos = duration.nanos();
  if (seconds < -kLongestSeconds || seconds > kLongestSeconds || nanos < -kMostNanos ||
      nanos > kMostNanos || (seconds > 0 && nanos < 0) || (seconds < 0 && nanos > 0)) {
    return FieldError(path, "is ", seconds, " s and ", nanos,
                      " ns, must be a well-formed duration of at most 10,000 years");
  }
  return absl::Seconds(seconds) + absl::Nanoseconds(nanos);
}

absl::StatusOr<absl::Time> ReadTime(absl::string_view path,
                                    const google::protobuf::Timestamp& time) {
  if (time.seconds() < kEarliestSeconds || time.seconds() > kLatestSeconds || time.nanos() < 0 ||
      time.nanos() > kMostNanos) {
    return FieldError(path, "is ", time.seconds(), " s and ", time.nanos(),
                      " ns after 1970, must be a well-formed time in the years 1 to 9999");
  }
  return absl::FromUnixSeconds(time.seconds()) + absl::Nanoseconds(time.nanos());
}

absl::Status ReadIfSet(absl::string_view path, bool is_set, const google::protobuf::Duration& given,
                       std::optional<absl::Duration>& duration) {
  if (is_set) {
    STORVAL_ASSIGN_OR_RETURN(duration, ReadDuration(path, given));
  }
  return absl::OkStatus();
}

absl::Status ReadIfSet(absl::string_view path, bool is_set,
                       const google::protobuf::Timestamp& given, std::optional<absl::Time>& time) {
  if (is_set) {
    STORVAL_ASSIGN_OR_RETURN(time, ReadTime(path, given));
  }
  return absl::OkStatus();
}

absl::StatusOr<absl::TimeZone> ReadTimeZone(absl::string_view path, const std::string& name) {
  absl::TimeZone zone = absl::UTCTimeZone();
  if (name.empty() || (LooksLikeZoneName(name) && absl::LoadTimeZone(name, &zone))) return zone;
  return FieldError(path, "is \"", absl::CHexEscape(name.substr(0, 64)),
                    "\", must be an IANA time zone such as \"Europe/Berlin\"");
}

google::protobuf::Duration ToProto(absl::Duration duration) {
  google::protobuf::Duration proto;
  proto.set_seconds(absl::IDivDuration(duration, absl::Seconds(1), &duration));
  proto.set_nanos(absl::ToInt64Nanoseconds(duration));
  return proto;
}

google::protobuf::Timestamp ToProto(absl::Time time) {
  google::protobuf::Timestamp proto;
  proto.set_seconds(absl::ToUnixSeconds(time));
  proto.set_nanos(absl::ToInt64Nanoseconds(time - absl::FromUnixSeconds(proto.seconds())));
  return proto;
}

absl::Status UnknownEnumValue(absl::string_view path, int value) {
  return FieldError(path, "is ", value, ", must be one of the values that this release defines");
}

}  // namespace storval::api
