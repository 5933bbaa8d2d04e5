#pragma once

#include <string>
#include <vector>

#include "core/control/problem.h"
#include "core/storage/site.h"

// The constraints that an infeasible site is told about, the likeliest culprit first.
namespace storval::constraint_names {

inline constexpr int kPositiveWealth = 0;
inline constexpr int kImportLimit = 1;
inline constexpr int kExportLimit = 2;
constexpr int CycleLimit(int storage) { return 3 + 3 * storage; }
constexpr int FinalLevel(int storage) { return 4 + 3 * storage; }
constexpr int Levels(int storage) { return 5 + 3 * storage; }

inline std::vector<ConstraintName> Of(const Site& site) {
  std::vector<ConstraintName> names = {{"agent.utility.power", "positive wealth"},
                                       {"market.import_limit_mw"},
                                       {"market.export_limit_mw"}};
  for (int storage = 0; storage < site.storage_count(); ++storage) {
    const std::string path = site.StoragePath(storage);
    names.push_back({path + ".max_cycles_per_day"});
    names.push_back({path + ".final_min_mwh"});
    names.push_back({path, "the limits on the level of " + path});
  }
  return names;
}

}  // namespace storval::constraint_names
