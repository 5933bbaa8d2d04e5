#pragma once

#include <string>

#include "server/sql/database.h"

namespace storval::store {

// The bytes behind their CRC-32, little-endian: the form of everything stored as bytes.
std::string Seal(absl::string_view bytes);
// DATA_LOSS if the checksum is wrong. The result refers to `sealed`.
absl::StatusOr<absl::string_view> Unseal(absl::string_view sealed);

// Requests, checkpoints and policies are blobs, written in chunks that each commit alone, so that
// their size meets no database's limit and holds no lock for long. A blob counts only once a
// valuation's row points to it.
struct BlobKey {
  int64_t uid = 0;     // The valuation's.
  int64_t number = 0;  // 0 for its request; later blobs have higher numbers.
};

// A failed write removes its chunks if it can.
absl::Status WriteBlob(sql::Database& database, BlobKey key, absl::string_view bytes);
// DATA_LOSS if a chunk is missing or damaged.
absl::StatusOr<std::string> ReadBlob(sql::Database& database, BlobKey key);
// Removes a valuation's blobs from `first` to `last`. What it fails to remove, the next call of
// DiscardOrphanBlobs does.
void DiscardBlobs(sql::Database& database, int64_t uid, int64_t first, int64_t last);
// Removes the chunks that no row points to, once they are too old to be part of a write under way.
absl::Status DiscardOrphanBlobs(sql::Database& database);

}  // namespace storval::store
