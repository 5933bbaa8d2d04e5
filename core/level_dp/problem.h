#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "core/base/status.h"
#include "core/storage/site.h"

namespace storval::level_dp {

// A range of levels, MWh, both ends included.
struct Interval {
  double low = 0;
  double high = 0;

  bool empty() const { return low > high; }
  double width() const { return high - low; }
  double Clamp(double level) const { return std::min(std::max(level, low), high); }
  Interval Meet(const Interval& other) const {
    return {std::max(low, other.low), std::min(high, other.high)};
  }
  bool operator==(const Interval&) const = default;
};

// One storage on a site, with the levels from which its constraints can be met. Values are in
// money of time 0. Immutable; the site, the chain and the storage must outlive it.
class Problem {
 public:
  // INVALID_ARGUMENT if no policy meets the constraints on every path of the chain.
  static absl::StatusOr<Problem> Make(const Site& site, const PriceChain& chain,
                                      const Storage& storage);

  const Site& site() const { return *site_; }
  const PriceChain& chain() const { return *chain_; }
  const Storage& storage() const { return *storage_; }
  int periods() const { return site_->horizon.periods; }
  double retention() const { return retention_; }
  double risk_aversion() const { return risk_aversion_; }
  double Discount(int period) const { return discounts_[period]; }

  // The levels at the end of `period` from which all later constraints can be met: one interval
  // for all nodes, or one for each. Only a node that cannot occur has an empty one. In period 0 it
  // is the initial level.
  std::span<const Interval> Domains(int period) const {
    return std::span(domains_).subspan(domain_ends_[period + 1],
                                       domain_ends_[period] - domain_ends_[period + 1]);
  }
  Interval Domain(int period, int node) const {
    const std::span<const Interval> domains = Domains(period);
    return domains[domains.size() == 1 ? 0 : node];
  }
  // Holds every level that the storage can reach from its initial one.
  Interval Reach() const;

 private:
  Problem(const Site& site, const PriceChain& chain, const Storage& storage);

  // Returns the last period from which no level will do, or -1 if the problem is feasible.
  int FindDomains();
  Interval LevelsBefore(Interval after, std::span<const double> changes) const;

  const Site* site_;
  const PriceChain* chain_;
  const Storage* storage_;
  double retention_;
  double risk_aversion_;
  std::vector<double> discounts_;
  std::vector<Interval> domains_;  // From the last period to the first.
  std::vector<size_t> domain_ends_;
};

}  // namespace storval::level_dp
