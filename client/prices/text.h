#pragma once

#include <string>
#include <string_view>

#include "core/base/status.h"

namespace storval::prices {

// The whole of a file, or of standard input for "-". Errors start with the path.
absl::StatusOr<std::string> ReadBytes(const std::string& path);

struct DecodedText {
  std::string utf8;      // Without a byte-order mark, and with "\n" for every line ending.
  std::string encoding;  // What the bytes were in, such as "UTF-16LE".
};

// Takes UTF-8, UTF-16 and UTF-32, with or without a byte-order mark, and reads anything else as
// Windows-1252. INVALID_ARGUMENT for bytes that are not text.
absl::StatusOr<DecodedText> DecodeText(std::string_view bytes);

}  // namespace storval::prices
