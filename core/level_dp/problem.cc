#include "core/level_dp/problem.h"

#include <functional>

#include "core/level_dp/moves.h"

namespace storval::level_dp {
namespace {

constexpr Interval kNoLevel = {kInfinity, -kInfinity};
constexpr double kLevelRounding = 1e-11;

absl::Status ExplainConnection(const Site& site, const PriceChain& chain, int period, int node) {
  const double production_mw = site.NetProductionMw(chain, period, node);
  const std::string where = absl::StrCat(
      " MW in period ", period, chain.NodeCount(period) > 1 ? absl::StrCat(", node ", node) : "",
      "; a site that is infeasible without the storage has no indifference price");
  if (production_mw < 0) {
    return FieldError("market.import_limit_mw", "is ", site.market.import_limit_mw.value_or(0),
                      ", but the site consumes ", -production_mw, where);
  }
  return FieldError("market.export_limit_mw", "is ", site.market.export_limit_mw.value_or(0),
                    ", but agent.curtailable is false and the site produces ", production_mw,
                    where);
}

// Follows the highest level that can be reached on the worst path to each node, and the lowest.
absl::Status ExplainInfeasibility(const Problem& problem, int dead_end) {
  const Storage& storage = problem.storage();
  const PriceChain& chain = problem.chain();
  constexpr Interval kUnreached = {-kInfinity, kInfinity};
  Moves moves(problem.site(), storage);
  std::vector<Interval> parents = {{storage.initial_mwh, storage.initial_mwh}};
  for (int period = 1; period <= problem.periods(); ++period) {
    std::vector<Interval> nodes(chain.NodeCount(period), kUnreached);
    for (int node = 0; node < nodes.size(); ++node) {
      Interval& reach = nodes[node];
      for (int parent = 0; parent < parents.size(); ++parent) {
        if (chain.transitions[period - 1]->Row(parent)[node] > 0) {
          reach = reach.Meet(parents[parent]);
        }
      }
      if (reach == kUnreached) continue;
      moves.Prepare(period, problem.site().NetProductionMw(chain, period, node));
      if (moves.changes().empty()) return ExplainConnection(problem.site(), chain, period, node);
      const double lowest = problem.retention() * reach.low + moves.changes().front();
      const double highest = problem.retention() * reach.high + moves.changes().back();
      const bool final = period == problem.periods() && storage.final_min_mwh > storage.min_mwh;
      const double least = final ? storage.final_min_mwh : storage.min_mwh;
      if (highest < least * (1 - kLevelRounding)) {
        return FieldError(final ? "storages[0].final_min_mwh" : "storages[0].min_mwh", "is ", least,
                          ", but within its power and market.import_limit_mw the level is at most ",
                          highest, " MWh after period ", period);
      }
      if (lowest > storage.capacity_mwh * (1 + kLevelRounding)) {
        return FieldError("storages[0].capacity_mwh", "is ", storage.capacity_mwh,
                          ", but within its power and market.export_limit_mw inflow brings the "
                          "level to at least ",
                          lowest, " MWh after period ", period, "; raise max_spill_mw");
      }
      reach = {std::max(lowest, storage.min_mwh), std::min(highest, storage.capacity_mwh)};
    }
    parents = std::move(nodes);
  }
  return FieldError("storages[0].capacity_mwh", "is ", storage.capacity_mwh,
                    ", but no level after period ", dead_end,
                    " both leaves room for the inflow and keeps min_mwh and final_min_mwh on every "
                    "path that may follow");
}

}  // namespace

Problem::Problem(const Site& site, const PriceChain& chain, const Storage& storage)
    : site_(&site),
      chain_(&chain),
      storage_(&storage),
      retention_(storage.Retention(site.horizon.period_hours())),
      discounts_(site.horizon.periods + 1, 1.0) {
  double growth = 1;
  for (int period = 1; period <= periods(); ++period) {
    if (period == 1 || !chain.At(period).annual_interest_rates.empty() ||
        !chain.At(period - 1).annual_interest_rates.empty()) {
      growth = site.CashGrowth(chain, period, 0);
    }
    discounts_[period] = discounts_[period - 1] / growth;
  }
  // The agent's risk aversion is to money of the horizon's end.
  risk_aversion_ =
      std::get<ExponentialUtility>(site.agent.utility).risk_aversion / discounts_.back();
}

absl::StatusOr<Problem> Problem::Make(const Site& site, const PriceChain& chain,
                                      const Storage& storage) {
  Problem problem(site, chain, storage);
  const int dead_end = problem.FindDomains();
  if (dead_end >= 0) return ExplainInfeasibility(problem, dead_end);
  return problem;
}

Interval Problem::LevelsBefore(Interval after, std::span<const double> changes) const {
  if (after.empty() || changes.empty()) return kNoLevel;
  const Storage& storage = *storage_;
  // Each side forgives rounding at its own scale, so that a vast capacity hides no shortfall.
  const double low_rounding =
      kLevelRounding * std::max({storage.min_mwh, storage.final_min_mwh, storage.initial_mwh});
  const double high_rounding = kLevelRounding * storage.capacity_mwh;
  const double least_kept = after.low - changes.back();
  const double most_kept = after.high - changes.front();
  const auto high_enough = [&](double mwh) {
    return retention_ * mwh >= least_kept - low_rounding;
  };
  const auto low_enough = [&](double mwh) { return retention_ * mwh <= most_kept + high_rounding; };

  Interval before = {storage.min_mwh, storage.capacity_mwh};
  if (!high_enough(before.high) || !low_enough(before.low)) return kNoLevel;
  if (!high_enough(before.low)) before.low = before.Clamp(least_kept / retention_);
  if (!low_enough(before.high)) before.high = before.Clamp(most_kept / retention_);
  return before;
}

int Problem::FindDomains() {
  const Storage& storage = *storage_;
  Moves moves(*site_, storage);
  domains_.reserve(periods() + 1);
  domains_.push_back({std::max(storage.min_mwh, storage.final_min_mwh), storage.capacity_mwh});
  domain_ends_.assign(periods() + 2, 0);
  domain_ends_[periods()] = 1;
  std::vector<Interval> children;
  for (int period = periods(); period >= 1; --period) {
    const bool alike =
        Domains(period).size() == 1 &&
        (!moves.production_matters() || chain_->At(period).net_production_mw.empty());
    children.resize(alike ? 1 : chain_->NodeCount(period));
    for (int node = 0; node < children.size(); ++node) {
      moves.Prepare(period, site_->NetProductionMw(*chain_, period, node));
      children[node] = LevelsBefore(Domain(period, node), moves.changes());
    }
    const bool equal = std::ranges::adjacent_find(children, std::not_equal_to()) == children.end();
    const size_t start = domains_.size();
    for (int parent = 0; parent < (equal ? 1 : chain_->NodeCount(period - 1)); ++parent) {
      Interval domain = equal ? children[0] : Interval{-kInfinity, kInfinity};
      for (int node = 0; !equal && node < children.size(); ++node) {
        if (chain_->transitions[period - 1]->Row(parent)[node] > 0) {
          domain = domain.Meet(children[node]);
        }
      }
      if (domain.empty()) {
        const bool by_rounding = domain.low <= domain.high + kLevelRounding * storage.capacity_mwh;
        domain = by_rounding ? Interval{domain.high, domain.high} : kNoLevel;
      }
      domains_.push_back(domain);
    }
    if (std::equal(domains_.begin() + start + 1, domains_.end(), domains_.begin() + start)) {
      domains_.resize(start + 1);
      if (domains_.back().empty()) return period - 1;
    }
    domain_ends_[period - 1] = domains_.size();
  }
  const double initial = storage.initial_mwh;
  const double nearest = domains_.back().Clamp(initial);
  domains_.back() = {initial, initial};
  const double rounding = kLevelRounding * std::max({initial, nearest, storage.final_min_mwh});
  return std::abs(nearest - initial) <= rounding ? -1 : 0;
}

Interval Problem::Reach() const {
  const Storage& storage = *storage_;
  const double hours = site_->horizon.period_hours();
  const Interval all = {storage.min_mwh, storage.capacity_mwh};
  Interval reach = {storage.initial_mwh, storage.initial_mwh};
  for (int period = 1; period <= periods() && reach != all; ++period) {
    const double fall_mw =
        storage.discharge_mw / storage.discharge_efficiency + storage.MaxSpillMw(period);
    const double rise_mw = storage.charge_mw * storage.charge_efficiency + storage.InflowMw(period);
    reach = all.Meet({retention_ * reach.low - fall_mw * hours, reach.high + rise_mw * hours});
  }
  return reach;
}

}  // namespace storval::level_dp
