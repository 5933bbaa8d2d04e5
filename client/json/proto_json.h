#pragma once

#include <functional>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "google/protobuf/message.h"

// Protobuf's JSON form, read strictly and with errors that people can act on: protobuf's own
// parser names neither the line nor the path, and lets a field that is given twice pass.
// All functions are thread-safe.
namespace storval {

// Replaces `message`. An error reads "line 7: storages[0].charge: no such field; did you mean ...".
absl::Status ParseJson(absl::string_view json, google::protobuf::Message* message);

// The same for a file in any encoding that DecodeText knows, or standard input for "-". An error
// starts with the file's name. `warn` hears of what is valid but may not be meant.
absl::Status ReadJsonFile(const std::string& path, google::protobuf::Message* message,
                          const std::function<void(absl::string_view)>& warn = nullptr);

// Applies "storages[0].capacity_mwh=40". The value is JSON, where quotes around text are optional,
// and replaces the field; null clears it.
absl::Status ApplyAssignment(absl::string_view assignment, google::protobuf::Message* message);

enum class JsonLayout { kIndented, kOneLine };

// With the proto's own field names, zeros included, and a final newline.
std::string ToJson(const google::protobuf::Message& message,
                   JsonLayout layout = JsonLayout::kIndented);

}  // namespace storval
