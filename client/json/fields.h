#pragma once

#include <cstdint>
#include <string>
#include <variant>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "google/protobuf/message.h"

// Finds and sets single fields by reflection. Errors leave it to the caller to name the field.
namespace storval::json {

using Field = google::protobuf::FieldDescriptor;
using Scalar = std::variant<bool, int64_t, uint64_t, double, std::string>;

// By the proto's name or its camel-case form.
absl::StatusOr<const Field*> FindField(const google::protobuf::Descriptor& type,
                                       const std::string& name);

// Whether JSON writes one value of the field as an object. Times and durations are text.
bool IsObject(const Field& field);

// "expected a number, found a list", for one value of the field.
absl::Status Mismatch(const Field& field, absl::string_view found);

// As JSON writes it, cut short if it is long.
std::string Describe(const Scalar& value);

// Sets the field, or appends to it if it is repeated.
absl::Status Store(const Scalar& value, const Field& field, google::protobuf::Message& message);

}  // namespace storval::json
