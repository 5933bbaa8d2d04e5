#include "core/valuation/policy.h"

#include <algorithm>

#include "core/base/field_checker.h"
#include "core/market/locate.h"
#include "core/market/stored_chain.h"
#include "core/storage/site_series.h"
#include "core/storage/site_state.h"
#include "core/valuation/engines.h"
#include "core/valuation/given_state.h"
#include "core/valuation/policy_format.h"
#include "core/valuation/recovery.h"

namespace storval {
namespace {

struct StoredEngine {
  Engine engine;
  PolicyKind kind;
};
constexpr StoredEngine kStoredEngines[] = {{Engine::kLevelDp, PolicyKind::kLevelDp},
                                           {Engine::kSddp, PolicyKind::kSddp},
                                           {Engine::kBlocks, PolicyKind::kBlocks},
                                           {Engine::kTwoSettlement, PolicyKind::kTwoSettlement}};

bool HasAuctionPrices(const Site& site, const PriceChain& chain) {
  return std::ranges::all_of(site.market.auctions, [&](const Auction& auction) {
    return !auction.prices.empty() || std::ranges::all_of(chain.periods, [&](const auto& period) {
      return period.PricesOf(auction.name) != nullptr;
    });
  });
}

absl::StatusOr<std::shared_ptr<const Policy>> ReadPolicy(ValuationRequest request,
                                                         OpenedPolicy& opened) {
  const auto* stored = std::ranges::find(kStoredEngines, opened.kind, &StoredEngine::kind);
  if (stored == std::end(kStoredEngines)) return DamagedPolicy();
  const Engine engine = stored->engine;
  const auto kept = std::make_shared<const ValuationRequest>(std::move(request));
  const int periods = kept->site.horizon.periods;
  auto* tagged = std::get_if<TaggedReader>(&opened.reader);
  STORVAL_ASSIGN_OR_RETURN(PriceChain read,
                           tagged ? ReadPriceChain(periods, kChainField, *tagged)
                                  : ReadPriceChain(periods, std::get<ByteReader>(opened.reader)));
  if (!HasAuctionPrices(kept->site, read)) return DamagedPolicy();
  const auto chain = std::make_shared<const PriceChain>(std::move(read));
  Warnings warnings = tagged ? ReadWarnings(*tagged) : Warnings();
  STORVAL_ASSIGN_OR_RETURN(auto controller,
                           ReadController(engine, {kept, &kept->site}, chain, opened.reader));
  return std::make_shared<const Policy>(kept, chain, engine, std::move(controller),
                                        std::move(warnings), tagged == nullptr);
}

}  // namespace

Policy::Policy(std::shared_ptr<const ValuationRequest> request,
               std::shared_ptr<const PriceChain> chain, Engine engine,
               std::shared_ptr<const Controller> controller, Warnings warnings, bool from_format_1)
    : request_(std::move(request)),
      chain_(std::move(chain)),
      engine_(engine),
      controller_(std::move(controller)),
      auctions_(site(), chain_.get()),
      wealth_matters_(WealthMatters(site(), *chain_)),
      warnings_(std::move(warnings)),
      from_format_1_(from_format_1) {}

std::string Policy::Serialize() const {
  ByteWriter writer;
  WritePolicyHeader(std::ranges::find(kStoredEngines, engine_, &StoredEngine::engine)->kind,
                    writer);
  TaggedWriter fields(writer.bytes());
  WritePriceChain(*chain_, kChainField, fields);
  WriteWarnings(warnings_, fields);
  controller_->Write(writer);
  return std::move(writer).Finish();
}

absl::StatusOr<std::shared_ptr<const Policy>> Policy::Restore(ValuationRequest request,
                                                              std::string_view bytes) {
  STORVAL_ASSIGN_OR_RETURN(OpenedPolicy opened, OpenPolicy(bytes));
  absl::StatusOr<std::shared_ptr<const Policy>> policy = ReadPolicy(std::move(request), opened);
  STORVAL_RETURN_IF_ERROR(opened.Finish(policy.status()));
  return policy;
}

SiteState Policy::InitialState() const { return InitialStateOf(site()); }

absl::StatusOr<SiteState> Policy::Complete(int period, const GivenState& state) const {
  FieldChecker top;
  top.Number("period", period, {.low = 0, .high = 1.0 * site().horizon.periods});
  STORVAL_RETURN_IF_ERROR(top.status());
  return CompleteState(auctions_, period, wealth_matters_, state);
}

absl::StatusOr<PeriodMarket> Policy::Observe(int period, const Observation& observation) const {
  FieldChecker check;
  check.Number("period", period, {.low = 0, .high = 1.0 * site().horizon.periods});
  STORVAL_RETURN_IF_ERROR(check.status());
  if (period == 0) return PeriodMarket{.nodes = {NodeWeight{}}};
  const bool known = std::holds_alternative<KnownPrices>(request_->spot);
  check.Require(observation.price || observation.node || known, "observation.price", "is required");
  check.Number("observation.price", observation.price, kAnyNumber);
  check.Number("observation.net_production_mw", observation.net_production_mw, kAnyNumber);
  check.Number("observation.slow_deviation", observation.slow_deviation, kAnyNumber);
  if (observation.node) {
    check.Number("observation.node", *observation.node,
                 {.low = 0, .high = chain_->NodeCount(period) - 1.0});
  }
  STORVAL_RETURN_IF_ERROR(check.status());

  PeriodMarket market{.period = period, .price = observation.price.value_or(0), .cash_growth = 0};
  if (observation.node || !observation.price) {
    const int node = observation.node.value_or(0);
    market.nodes = {NodeWeight{.node = node}};
    market.price = observation.price.value_or(chain_->At(period).prices[node]);
  } else {
    std::optional<double> node_production_mw = observation.net_production_mw;
    if (node_production_mw) *node_production_mw -= kNetProductionMw.At(site().agent, period);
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

absl::Status Policy::Step(Dispatcher& dispatcher, const PeriodMarket& market, SiteState& state,
                          Dispatch& dispatch, Warnings& warnings) const {
  WarnOfLevels(site(), market.period, state, warnings);
  const SiteState before = state;
  const absl::Status stepped = dispatcher.Step(market, state, dispatch);
  if (absl::IsFailedPrecondition(stepped)) {
    state = before;
    STORVAL_RETURN_IF_ERROR(
        StepTowardsLimits(auctions_, *chain_, dispatcher, market, state, dispatch));
    Warn(warnings, "LIMITS_OUT_OF_REACH",
         "This decision only comes as near to the site's limits as it can (", stepped.message(),
         ").");
  } else {
    STORVAL_RETURN_IF_ERROR(stepped);
  }
  const auto late =
      std::ranges::find_if(dispatch.commitments, [&](const Dispatch::Commitment& due) {
        return auctions_.GateOf(due) < site().horizon.start;
      });
  if (late != dispatch.commitments.end()) {
    Warn(warnings, "GATE_CLOSED", "The gate of ", auctions_[late->auction].terms.name,
         " closed at ",
         absl::FormatTime(absl::RFC3339_sec, auctions_.GateOf(*late), site().horizon.time_zone),
         ", before the horizon began, so the bids marked gate_closed can no longer be made. Give "
         "what was really won as the auction's committed_mw.");
  }
  // Each engine fills in only what it needs. What release 1.0 stored answers as it did then.
  if (from_format_1_) return absl::OkStatus();
  state.cycles_used_today = before.cycles_used_today;
  if (market.period > 0) {
    CountCycles(site(), market.period, dispatch, state);
  } else {
    dispatch.storages.clear();
    for (const double mwh : state.levels_mwh) dispatch.storages.push_back({.level_mwh = mwh});
  }
  return absl::OkStatus();
}

absl::StatusOr<Decision> Policy::Decide(int period, const GivenState& state,
                                        const Observation& observation) const {
  Decision decision{.cash_known = state.cash || period <= 1};
  STORVAL_ASSIGN_OR_RETURN(decision.next_state, Complete(period, state));
  STORVAL_ASSIGN_OR_RETURN(const PeriodMarket market, Observe(period, observation));
  const std::unique_ptr<Dispatcher> dispatcher = controller_->NewDispatcher();
  dispatcher->IncludeOpportunityCosts();
  STORVAL_RETURN_IF_ERROR(
      Step(*dispatcher, market, decision.next_state, decision.dispatch, decision.warnings));
  return decision;
}

size_t Policy::MemoryBytes() const {
  size_t bytes = controller_->MemoryBytes();
  const Transitions* counted = nullptr;
  for (int period = 1; period <= site().horizon.periods; ++period) {
    bytes += sizeof(PriceChain::Period) +
             (2 + chain_->At(period).auctions.size()) * sizeof(double) * chain_->NodeCount(period);
    const Transitions* transitions = chain_->transitions[period - 1].get();
    if (transitions != counted) bytes += sizeof(double) * transitions->probabilities.size();
    counted = transitions;
  }
  return bytes;
}

}  // namespace storval
