#include "server/store/record.h"

#include "server/store/blobs.h"

namespace storval::store {
namespace {

std::optional<absl::Time> TimeIn(const sql::Cell& cell) {
  if (!cell.number) return std::nullopt;
  return absl::FromUnixMillis(*cell.number);
}

absl::StatusOr<std::string> ContentOf(const sql::Cell& cell) {
  STORVAL_ASSIGN_OR_RETURN(const absl::string_view bytes, Unseal(cell.bytes));
  return std::string{bytes};
}

}  // namespace

Record ReadRecord(const sql::Row& row) {
  Record record{.key = {.owner = row[0].bytes, .id = row[1].bytes},
                .serial = row[2].number.value_or(0),
                .uid = row[3].number.value_or(0),
                .kind = static_cast<int>(row[4].number.value_or(0)),
                .state = static_cast<State>(row[5].number.value_or(0)),
                .create_time = TimeIn(row[6]).value_or(absl::UnixEpoch()),
                .start_time = TimeIn(row[7]),
                .end_time = TimeIn(row[8]),
                .attempts = static_cast<int>(row[9].number.value_or(0)),
                .fence = row[10].number.value_or(0),
                .saved_blob = row[11].number,
                .progress = ContentOf(row[12]).value_or("")};
  if (record.ended() && record.state != State::kCancelled) record.outcome = ContentOf(row[13]);
  return record;
}

}  // namespace storval::store
