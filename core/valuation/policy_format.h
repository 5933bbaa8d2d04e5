#pragma once

#include <cstdint>
#include <string_view>

#include "core/base/tagged.h"
#include "core/base/warning.h"

namespace storval {

// A stored policy starts with its format's version and its kind, each a 32-bit number.
//
// In format 1, numbers and arrays follow in a fixed order. In format 2, tagged fields do: the
// chain's periods in field 1, the warnings in 2, then the engine's. A feature that stores more adds
// a field with a higher number than any beside it, or a named series to the nodes, and an older
// release then refuses only the policies that use it. A change to what the existing fields mean
// (the order of SDDP's states, for one) needs a new version, and a reader for the old one.
inline constexpr uint32_t kPolicyFormatVersion = 2;
inline constexpr int kChainField = 1;
inline constexpr int kWarningsField = 2;

enum class PolicyKind : uint32_t {
  kLevelDp = 1,
  kSddp = 2,
  kControl = 3,
  kBlocks = 4,
  kTwoSettlement = 5
};

void WritePolicyHeader(PolicyKind kind, ByteWriter& writer);

void WriteWarnings(const Warnings& warnings, TaggedWriter& writer);
Warnings ReadWarnings(TaggedReader& reader);

// A policy past its header. The bytes must outlive it.
struct OpenedPolicy {
  PolicyKind kind;
  PolicyReader reader;

  // Given how the reading went: DATA_LOSS if the bytes are damaged, and FAILED_PRECONDITION if a
  // newer release wrote them.
  absl::Status Finish(const absl::Status& read);
};
absl::StatusOr<OpenedPolicy> OpenPolicy(std::string_view bytes);

}  // namespace storval
