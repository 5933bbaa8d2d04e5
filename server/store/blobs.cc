#include "server/store/blobs.h"

#include <zlib.h>

#include <algorithm>

#include "core/base/bytes.h"

namespace storval::store {
namespace {

constexpr int64_t kChunkBytes = 4 << 20;
constexpr int64_t kOrphanAgeMs = 24 * 3'600'000;

uint32_t Checksum(absl::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

absl::Status Damaged() { return absl::DataLossError("store: the valuation's record is damaged"); }

}  // namespace

std::string Seal(absl::string_view bytes) {
  ByteWriter writer;
  writer.Write(Checksum(bytes));
  return absl::StrCat(std::move(writer).Finish(), bytes);
}

absl::StatusOr<absl::string_view> Unseal(absl::string_view sealed) {
  ByteReader reader({sealed.data(), sealed.size()});
  const auto checksum = reader.Read<uint32_t>();
  if (!reader.ok() || checksum != Checksum(sealed.substr(sizeof checksum))) return Damaged();
  return sealed.substr(sizeof checksum);
}

absl::Status WriteBlob(sql::Database& database, BlobKey key, absl::string_view bytes) {
  const int64_t parts = std::max<int64_t>(1, (bytes.size() + kChunkBytes - 1) / kChunkBytes);
  for (int64_t part = 0; part < parts; ++part) {
    const std::string sealed = Seal(bytes.substr(part * kChunkBytes, kChunkBytes));
    const auto written =
        database.Run("INSERT INTO storval_chunks VALUES ($1, $2, $3, $4, {now}, $5)",
                     {key.uid, key.number, part, parts, sql::Blob{sealed}});
    if (!written.ok()) {
      DiscardBlobs(database, key.uid, key.number, key.number);
      return written.status();
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> ReadBlob(sql::Database& database, BlobKey key) {
  std::string bytes;
  for (int64_t part = 0, parts = 1; part < parts; ++part) {
    STORVAL_ASSIGN_OR_RETURN(
        const sql::Rows rows,
        database.Run(
            "SELECT parts, bytes FROM storval_chunks WHERE uid = $1 AND blob = $2 AND part = $3",
            {key.uid, key.number, part}));
    if (rows.empty()) return Damaged();
    if (part == 0) parts = rows[0][0].number.value_or(0);
    if (parts <= part || rows[0][0].number != parts) return Damaged();
    STORVAL_ASSIGN_OR_RETURN(const absl::string_view chunk, Unseal(rows[0][1].bytes));
    bytes.append(chunk.data(), chunk.size());
  }
  return bytes;
}

void DiscardBlobs(sql::Database& database, int64_t uid, int64_t first, int64_t last) {
  database
      .Run("DELETE FROM storval_chunks WHERE uid = $1 AND blob BETWEEN $2 AND $3",
           {uid, first, last})
      .IgnoreError();
}

absl::Status DiscardOrphanBlobs(sql::Database& database) {
  return database
      .Run(R"(DELETE FROM storval_chunks WHERE write_ms < {now} - $1 AND NOT EXISTS (
                SELECT 1 FROM storval_valuations AS v
                WHERE v.uid = storval_chunks.uid AND storval_chunks.blob IN (0, v.saved_blob)))",
           {kOrphanAgeMs})
      .status();
}

}  // namespace storval::store
