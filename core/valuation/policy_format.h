#pragma once

#include <cstdint>

#include "core/base/bytes.h"
#include "core/base/status.h"

namespace storval {

// A stored policy starts with its format's version and its kind, each a 32-bit number. Whatever
// changes the bytes after them, or their meaning (SDDP's order of states, for one), needs a new
// version and a reader for the old one.
inline constexpr uint32_t kPolicyFormatVersion = 1;

enum class PolicyKind : uint32_t { kLevelDp = 1, kSddp = 2, kControl = 3 };

inline void WritePolicyHeader(PolicyKind kind, ByteWriter& writer) {
  writer.Write(kPolicyFormatVersion);
  writer.Write(static_cast<uint32_t>(kind));
}

inline absl::Status DamagedPolicy() { return absl::DataLossError("the stored policy is damaged"); }

inline absl::StatusOr<PolicyKind> ReadPolicyHeader(ByteReader& reader) {
  const auto version = reader.Read<uint32_t>();
  const auto kind = static_cast<PolicyKind>(reader.Read<uint32_t>());
  if (!reader.ok() || version == 0) return DamagedPolicy();
  if (version > kPolicyFormatVersion) {
    return absl::FailedPreconditionError(absl::StrCat("the stored policy has format ", version,
                                                      ", from a newer release; this one ",
                                                      "reads up to format ", kPolicyFormatVersion));
  }
  return kind;
}

}  // namespace storval
