#include "server/jobs/policy_cache.h"

#include <algorithm>

#include "server/jobs/stored_form.h"

namespace storval::server {
namespace {

// For the request and the bookkeeping. It also bounds the number of tiny policies.
constexpr size_t kEntryOverheadBytes = 64 << 10;

}  // namespace

absl::StatusOr<AnyPolicy> PolicyCache::Find(const store::Key& key) {
  std::unique_lock lock(mutex_);
  std::shared_ptr<Entry>& slot = entries_[key];
  if (!slot) slot = std::make_shared<Entry>();
  slot->last_use = ++uses_;
  if (slot->policy) return *slot->policy;
  const std::shared_ptr<Entry> entry = slot;
  lock.unlock();

  const std::lock_guard loading(entry->loading);
  lock.lock();
  if (entry->policy) return *entry->policy;
  lock.unlock();
  int64_t uid = 0;
  absl::StatusOr<AnyPolicy> policy = Load(key, uid);

  lock.lock();
  if (policy.ok()) {
    entry->policy = *policy;
    entry->uid = uid;
    entry->last_use = ++uses_;
    Shrink();
  } else if (const auto found = entries_.find(key);
             found != entries_.end() && found->second == entry) {
    entries_.erase(found);
  }
  return policy;
}

absl::StatusOr<AnyPolicy> PolicyCache::Load(const store::Key& key, int64_t& uid) {
  STORVAL_ASSIGN_OR_RETURN(const store::Record record, store_.Get(key));
  if (record.state != store::State::kSucceeded) {
    return absl::FailedPreconditionError(absl::StrCat(
        "valuation_id: \"", key.id, "\" is ", NameOf(record.state), ", must have SUCCEEDED"));
  }
  uid = record.uid;
  STORVAL_ASSIGN_OR_RETURN(const auto problem, ReadProblem(store_, record));
  STORVAL_ASSIGN_OR_RETURN(const std::string bytes, store_.ReadSaved(record));
  metrics_.policy_loads.Increment();
  return problem->RestorePolicy(bytes);
}

void PolicyCache::Shrink() {
  std::vector<std::pair<uint64_t, decltype(entries_)::iterator>> by_use;
  for (auto entry = entries_.begin(); entry != entries_.end(); ++entry) {
    if (entry->second->policy) by_use.emplace_back(entry->second->last_use, entry);
  }
  std::sort(by_use.begin(), by_use.end(), [](auto& a, auto& b) { return a.first > b.first; });
  size_t kept_bytes = 0;
  for (const auto& [last_use, entry] : by_use) {
    const size_t bytes =
        entry->second->policy.value_or(AnyPolicy()).memory_bytes + kEntryOverheadBytes;
    if (kept_bytes == 0 || kept_bytes + bytes <= capacity_bytes_) {
      kept_bytes += bytes;
    } else {
      entries_.erase(entry);
    }
  }
  metrics_.policy_cache_bytes.Set(kept_bytes);
}

void PolicyCache::Forget(const store::Key& key) {
  const std::lock_guard lock(mutex_);
  if (entries_.erase(key) > 0) Shrink();
}

absl::Status PolicyCache::ForgetDeleted() {
  std::vector<store::Key> keys;
  std::vector<int64_t> uids;
  {
    const std::lock_guard lock(mutex_);
    for (const auto& [key, entry] : entries_) {
      if (!entry->policy) continue;
      keys.push_back(key);
      uids.push_back(entry->uid);
    }
  }
  STORVAL_ASSIGN_OR_RETURN(const auto there, store_.StillThere(uids));
  for (int i = 0; i < uids.size(); ++i) {
    if (!there.contains(uids[i])) Forget(keys[i]);
  }
  return absl::OkStatus();
}

}  // namespace storval::server
