#pragma once

#include "absl/status/status.h"
#include "google/protobuf/message.h"

namespace storval::api {

// A field from a newer client would be ignored, and the answer silently wrong: INVALID_ARGUMENT.
absl::Status RefuseUnknownFields(const google::protobuf::Message& request);

// The last guard before an answer leaves: INTERNAL if it holds a NaN or an infinity.
absl::Status CheckFinite(const google::protobuf::Message& response);

}  // namespace storval::api
