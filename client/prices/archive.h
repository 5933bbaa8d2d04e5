#pragma once

#include <zip.h>

#include <memory>
#include <string>
#include <vector>

#include "client/prices/table.h"

namespace storval::prices {

// A zip archive in memory, which must outlive it. Not thread-safe.
class Archive {
 public:
  // Spends what the members say that they unpack to; Read holds each to its word.
  static absl::StatusOr<Archive> Open(const std::string& bytes, MemoryBudget& budget);

  std::vector<std::string> Names() const;
  bool Has(const std::string& name) const;
  absl::StatusOr<std::string> Read(const std::string& name) const;

 private:
  explicit Archive(zip_t* zip) : zip_(zip, zip_discard) {}

  std::unique_ptr<zip_t, void (*)(zip_t*)> zip_;
};

// The worksheets of an xlsx file.
absl::StatusOr<std::vector<Table>> ReadWorkbook(const Archive& archive, MemoryBudget& budget);

}  // namespace storval::prices
