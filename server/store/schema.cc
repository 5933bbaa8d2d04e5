#include "server/store/schema.h"

#include <algorithm>

namespace storval::store {
namespace {

// 0 for an empty store.
absl::StatusOr<int64_t> ReadVersion(const sql::Database& database, sql::Database::Runner run,
                                    int64_t newest_known) {
  STORVAL_ASSIGN_OR_RETURN(const sql::Rows tables, run(database.ListTables()));
  if (std::none_of(tables.begin(), tables.end(),
                   [](const sql::Row& table) { return table[0].bytes == "storval_schema"; })) {
    if (tables.empty() || database.file().empty()) return 0;
    return absl::FailedPreconditionError("store: the file is another program's database");
  }
  STORVAL_ASSIGN_OR_RETURN(const sql::Rows rows, run("SELECT version FROM storval_schema"));
  const int64_t version = rows.size() == 1 ? rows[0][0].number.value_or(0) : 0;
  if (version < 1) return absl::DataLossError("store: its schema's version is damaged");
  if (version > newest_known) {
    return absl::FailedPreconditionError(
        absl::StrCat("store: its schema has version ", version,
                     ", from a newer release; this one reads up to version ", newest_known));
  }
  return version;
}

}  // namespace

// Times are milliseconds since 1970 on the database's clock. store.h and blobs.h explain the rest.
std::vector<Migration> Migrations() {
  return {{
      "CREATE TABLE storval_schema (version BIGINT NOT NULL)",
      "INSERT INTO storval_schema VALUES (0)",
      R"(CREATE TABLE storval_valuations (
           serial {serial},
           uid BIGINT NOT NULL UNIQUE,
           owner TEXT NOT NULL,
           id TEXT NOT NULL,
           kind BIGINT NOT NULL,
           state BIGINT NOT NULL,
           create_ms BIGINT NOT NULL,
           start_ms BIGINT,
           end_ms BIGINT,
           attempts BIGINT NOT NULL DEFAULT 0,
           fence BIGINT NOT NULL DEFAULT 0,
           lease_end_ms BIGINT NOT NULL,
           saved_blob BIGINT,
           progress {blob},
           outcome {blob},
           UNIQUE (owner, id)))",
      "CREATE INDEX storval_valuations_by_owner ON storval_valuations (owner, serial)",
      "CREATE INDEX storval_valuations_open ON storval_valuations (serial) WHERE state IN (1, 2)",
      R"(CREATE INDEX storval_valuations_by_end ON storval_valuations (end_ms)
           WHERE end_ms IS NOT NULL)",
      R"(CREATE TABLE storval_chunks (
           uid BIGINT NOT NULL,
           blob BIGINT NOT NULL,
           part BIGINT NOT NULL,
           parts BIGINT NOT NULL,
           write_ms BIGINT NOT NULL,
           bytes {blob} NOT NULL,
           PRIMARY KEY (uid, blob, part)))",
      R"(CREATE TABLE storval_deletions (
           owner TEXT NOT NULL,
           id TEXT NOT NULL,
           delete_ms BIGINT NOT NULL))",
      "CREATE INDEX storval_deletions_by_id ON storval_deletions (owner, id)",
  }};
}

absl::Status Migrate(sql::Database& database, const std::vector<Migration>& migrations) {
  const int64_t newest = migrations.size();
  STORVAL_ASSIGN_OR_RETURN(
      const int64_t found,
      ReadVersion(
          database, [&](const std::string& text) { return database.Run(text); }, newest));
  STORVAL_RETURN_IF_ERROR(database.EnableConcurrency());
  if (found == newest) return absl::OkStatus();
  return database.RunExclusively([&](sql::Database::Runner run) -> absl::Status {
    // Another replica may have been quicker.
    STORVAL_ASSIGN_OR_RETURN(int64_t version, ReadVersion(database, run, newest));
    for (; version < newest; ++version) {
      for (const std::string& statement : migrations[version]) {
        STORVAL_RETURN_IF_ERROR(run(statement).status());
      }
    }
    return run(absl::StrCat("UPDATE storval_schema SET version = ", newest)).status();
  });
}

}  // namespace storval::store
