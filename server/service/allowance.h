#pragma once

#include <atomic>
#include <cstdint>
#include <memory>

namespace storval::server {

// An amount that calls take parts of without waiting. Thread-safe, and it must outlive its shares.
class Allowance {
 public:
  struct GiveBack {
    int64_t amount = 0;
    void operator()(Allowance* allowance) const { allowance->taken_ -= amount; }
  };
  // Destroying it gives the part back.
  using Share = std::unique_ptr<Allowance, GiveBack>;

  explicit Allowance(int64_t total) : total_(total) {}

  // Null if too little is left.
  Share Take(int64_t amount = 1) {
    int64_t taken = taken_;
    do {
      if (amount > total_ - taken) return Share(nullptr, {0});
    } while (!taken_.compare_exchange_weak(taken, taken + amount));
    return Share(this, {amount});
  }
  int64_t taken() const { return taken_; }

 private:
  const int64_t total_;
  std::atomic<int64_t> taken_ = 0;
};

}  // namespace storval::server
