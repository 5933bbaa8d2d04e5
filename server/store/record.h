#pragma once

#include <optional>
#include <string>

#include "absl/time/time.h"
#include "server/sql/connection.h"

namespace storval::store {

// The numbers are stored, and are those of the API's Valuation.State.
enum class State : int64_t {
  kQueued = 1,
  kRunning = 2,
  kSucceeded = 3,
  kFailed = 4,
  kCancelled = 5
};

// What a caller knows a valuation by. Both parts are UTF-8 without NUL.
struct Key {
  std::string owner;
  std::string id;

  bool operator==(const Key&) const = default;
  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const Key& key) {
    return Hash::combine(std::move(hash), key.owner, key.id);
  }
};

// A valuation's row. The store does not look into kind, progress and outcome.
struct Record {
  Key key;
  int64_t serial = 0;  // Rises with each new valuation.
  int64_t uid = 0;     // Tells apart valuations that had the same key.
  int kind = 0;
  State state = State::kQueued;
  absl::Time create_time;
  std::optional<absl::Time> start_time;
  std::optional<absl::Time> end_time;
  int attempts = 0;
  int64_t fence = 0;                  // Rises with each claim.
  std::optional<int64_t> saved_blob;  // The last checkpoint; once it has succeeded, the policy.
  std::string progress;               // Empty if there is none, or it is damaged.
  absl::StatusOr<std::string> outcome = std::string();

  bool ended() const { return state != State::kQueued && state != State::kRunning; }
};

// The columns that ReadRecord takes, for a SELECT or a RETURNING.
inline constexpr char kRecordColumns[] =
    "owner, id, serial, uid, kind, state, create_ms, start_ms, end_ms, attempts, fence, "
    "saved_blob, progress, outcome";
Record ReadRecord(const sql::Row& row);

}  // namespace storval::store
