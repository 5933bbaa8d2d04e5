#pragma once

#include <string>
#include <vector>

#include "server/sql/database.h"

namespace storval::store {

// The statements that take a store from one version to the next.
using Migration = std::vector<std::string>;

// Entry N makes version N + 1. A released entry never changes: append a new one.
std::vector<Migration> Migrations();

// Brings a store to the last version, all or nothing. A store of a later version, or an SQLite
// file of another program, gets FAILED_PRECONDITION and is left as it is.
absl::Status Migrate(sql::Database& database, const std::vector<Migration>& migrations);

}  // namespace storval::store
