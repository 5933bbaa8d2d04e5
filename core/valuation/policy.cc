#include "core/valuation/policy.h"

#include <algorithm>

#include "core/base/field_checker.h"
#include "core/market/locate.h"
#include "core/valuation/engines.h"
#include "core/valuation/policy_format.h"

namespace storval {
namespace {

// Takes a value that a caller's rounding put just outside [low, high] as the nearer end.
double Forgive(double value, double low, double high, absl::string_view field, int index,
               FieldChecker& check) {
  const double rounding = 1e-8 * std::max(1.0, high);
  if (!(value >= low - rounding && value <= high + rounding)) {
    check.Number(Indexed(field, index), value, {.low = low, .high = high});
  }
  return std::clamp(value, low, high);
}

void CompleteLevels(const Site& site, int period, const GivenState& given, SiteState& state,
                    FieldChecker& check) {
  if (period <= 1 && given.levels_mwh.empty()) return;
  check.Require(given.levels_mwh.size() == site.storage_count(), "levels_mwh", "has ",
                given.levels_mwh.size(), " values, must have one for each of the ",
                site.storage_count(), " storages");
  for (int i = 0; i < site.storage_count() && check.ok(); ++i) {
    const Storage& storage = site.StorageAt(i);
    state.levels_mwh[i] =
        Forgive(given.levels_mwh[i], storage.min_mwh, storage.capacity_mwh, "levels_mwh", i, check);
  }
}

void CompleteCycles(const Site& site, int period, const GivenState& given, SiteState& state,
                    FieldChecker& check) {
  const std::vector<double>& cycles = given.cycles_used_today;
  if (!cycles.empty()) {
    check.Require(cycles.size() == site.storage_count(), "cycles_used_today", "has ", cycles.size(),
                  " values, must have one for each of the ", site.storage_count(), " storages");
    check.Numbers("cycles_used_today", cycles, kNotNegative);
    state.cycles_used_today.assign(cycles.begin(), cycles.end());
    return;
  }
  if (period <= 1) return;
  for (int i = 0; i < site.storage_count(); ++i) {
    state.cycles_used_today[i] = 0;
    if (!site.StorageAt(i).max_cycles_per_day) continue;
    check.Require(site.horizon.DayOf(period) != site.horizon.DayOf(period - 1), "cycles_used_today",
                  "is required, as ", site.StoragePath(i), " has a cycle limit");
  }
}

void CompleteCommitments(const Site& site, int period, PeriodRange open, const GivenState& given,
                         SiteState& state, FieldChecker& check) {
  const int needed = open.size() == 0 ? 0 : open.last - period + 1;
  check.Require(given.committed_mw.size() >= needed, "committed_mw", "has ",
                given.committed_mw.size(), " values, must cover periods ", period, " to ",
                open.last, ", whose gates have closed");
  check.Require(given.committed_prices.size() == given.committed_mw.size(), "committed_prices",
                "has ", given.committed_prices.size(),
                " values, must have one for each of committed_mw");
  check.Numbers("committed_prices", given.committed_prices, kAnyNumber);
  const double limit_mw = site.market.day_ahead ? site.market.day_ahead->limit_mw : 0;
  for (int i = 0; i < given.committed_mw.size() && check.ok(); ++i) {
    const double most_mw = period + i >= open.first && period + i <= open.last ? limit_mw : 0;
    const double quantity =
        Forgive(given.committed_mw[i], -most_mw, most_mw, "committed_mw", i, check);
    if (i >= needed) continue;
    state.committed_mw.push_back(quantity);
    state.committed_prices.push_back(given.committed_prices[i]);
  }
}

}  // namespace

Policy::Policy(std::shared_ptr<const ValuationRequest> request,
               std::shared_ptr<const PriceChain> chain, Engine engine,
               std::shared_ptr<const Controller> controller)
    : request_(std::move(request)),
      chain_(std::move(chain)),
      engine_(engine),
      controller_(std::move(controller)),
      day_ahead_(site()),
      wealth_matters_(WealthMatters(site(), *chain_)) {}

std::string Policy::Serialize() const {
  ByteWriter writer;
  WritePolicyHeader(engine_ == Engine::kLevelDp ? PolicyKind::kLevelDp : PolicyKind::kSddp, writer);
  WritePriceChain(*chain_, writer);
  controller_->Write(writer);
  return std::move(writer).Finish();
}

absl::StatusOr<std::shared_ptr<const Policy>> Policy::Restore(ValuationRequest request,
                                                              std::string_view bytes) {
  ByteReader reader(bytes);
  STORVAL_ASSIGN_OR_RETURN(const PolicyKind kind, ReadPolicyHeader(reader));
  if (kind != PolicyKind::kLevelDp && kind != PolicyKind::kSddp) return DamagedPolicy();
  const Engine engine = kind == PolicyKind::kLevelDp ? Engine::kLevelDp : Engine::kSddp;
  const auto kept = std::make_shared<const ValuationRequest>(std::move(request));
  STORVAL_ASSIGN_OR_RETURN(PriceChain read, ReadPriceChain(kept->site.horizon.periods, reader));
  const auto chain = std::make_shared<const PriceChain>(std::move(read));
  STORVAL_ASSIGN_OR_RETURN(auto controller,
                           ReadController(engine, {kept, &kept->site}, chain, reader));
  if (!reader.done()) return DamagedPolicy();
  return std::make_shared<const Policy>(kept, chain, engine, std::move(controller));
}

SiteState Policy::InitialState() const {
  SiteState state{.cash = site().agent.initial_cash};
  for (int i = 0; i < site().storage_count(); ++i) {
    state.levels_mwh.push_back(site().StorageAt(i).initial_mwh);
    state.cycles_used_today.push_back(site().StorageAt(i).cycles_used_today);
  }
  return state;
}

absl::StatusOr<SiteState> Policy::Complete(int period, const GivenState& state) const {
  FieldChecker top;
  top.Number("period", period, {.low = 0, .high = 1.0 * site().horizon.periods});
  STORVAL_RETURN_IF_ERROR(top.status());
  SiteState complete = InitialState();
  FieldChecker check("state");
  CompleteLevels(site(), period, state, complete, check);
  CompleteCycles(site(), period, state, complete, check);
  CompleteCommitments(site(), period, day_ahead_.OpenAt(period), state, complete, check);
  check.Number("cash", state.cash, kAnyNumber);
  check.Require(state.cash || period <= 1 || !wealth_matters_, "cash",
                "is required, as this policy depends on wealth");
  STORVAL_RETURN_IF_ERROR(check.status());
  complete.cash = state.cash.value_or(complete.cash);
  return complete;
}

absl::StatusOr<PeriodMarket> Policy::Observe(int period, const Observation& observation) const {
  FieldChecker check;
  check.Number("period", period, {.low = 0, .high = 1.0 * site().horizon.periods});
  STORVAL_RETURN_IF_ERROR(check.status());
  if (period == 0) return PeriodMarket{.nodes = {NodeWeight{}}};
  check.Require(observation.price || observation.node, "observation.price", "is required");
  check.Number("observation.price", observation.price, kAnyNumber);
  check.Number("observation.net_production_mw", observation.net_production_mw, kAnyNumber);
  check.Number("observation.slow_deviation", observation.slow_deviation, kAnyNumber);
  if (observation.node) {
    check.Number("observation.node", *observation.node,
                 {.low = 0, .high = chain_->NodeCount(period) - 1.0});
  }
  STORVAL_RETURN_IF_ERROR(check.status());

  PeriodMarket market{.period = period, .price = observation.price.value_or(0), .cash_growth = 0};
  if (observation.node) {
    market.nodes = {NodeWeight{.node = *observation.node}};
    market.price = observation.price.value_or(chain_->At(period).prices[*observation.node]);
  } else {
    std::optional<double> node_production_mw = observation.net_production_mw;
    const std::vector<double>& known_mw = site().agent.net_production_mw;
    if (node_production_mw && !known_mw.empty()) *node_production_mw -= known_mw[period - 1];
    market.nodes =
        Locate(*chain_, period, market.price, node_production_mw, observation.slow_deviation);
  }
  for (const auto& [node, weight] : market.nodes) {
    market.net_production_mw += weight * site().NetProductionMw(*chain_, period, node);
    market.cash_growth += weight * site().CashGrowth(*chain_, period, node);
  }
  market.net_production_mw = observation.net_production_mw.value_or(market.net_production_mw);
  return market;
}

absl::StatusOr<Decision> Policy::Decide(int period, const GivenState& state,
                                        const Observation& observation) const {
  Decision decision{.cash_known = state.cash || period <= 1};
  STORVAL_ASSIGN_OR_RETURN(decision.next_state, Complete(period, state));
  STORVAL_ASSIGN_OR_RETURN(const PeriodMarket market, Observe(period, observation));
  STORVAL_RETURN_IF_ERROR(
      controller_->NewDispatcher()->Step(market, decision.next_state, decision.dispatch));
  return decision;
}

size_t Policy::MemoryBytes() const {
  size_t bytes = controller_->MemoryBytes();
  const Transitions* counted = nullptr;
  for (int period = 1; period <= site().horizon.periods; ++period) {
    bytes += sizeof(PriceChain::Period) + 2 * sizeof(double) * chain_->NodeCount(period);
    const Transitions* transitions = chain_->transitions[period - 1].get();
    if (transitions != counted) bytes += sizeof(double) * transitions->probabilities.size();
    counted = transitions;
  }
  return bytes;
}

}  // namespace storval
