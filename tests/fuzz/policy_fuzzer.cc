// Any bytes are refused as a stored policy, or give one whose decisions are finite or refused.

#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <string_view>

#include "core/valuation/value.h"

namespace storval {
namespace {

constexpr int kFuzzedPeriods = 3;
constexpr int kFuzzedRequests = 4;

// LEVEL_DP on a chain and on known prices; SDDP with a cycle limit, and with cash and commitments.
ValuationRequest FuzzedRequest(int kind) {
  ValuationRequest request{
      .site = {.horizon = {.periods = kFuzzedPeriods},
               .storages = {{.capacity_mwh = 2,
                             .charge_mw = 1,
                             .discharge_mw = 1,
                             .charge_efficiency = 0.9}}},
      .spot = MeanReverting{.mean = {20, 30, 50}, .mean_reversion = 0.5, .volatility = 8},
      .discretization = {.nodes = 3},
      .solver = {.relative_gap = 0.01, .max_iterations = 5}};
  if (kind == 1) {
    request.spot = KnownPrices{{20, 30, 50}};
    request.discretization = {};
  } else if (kind == 2) {
    request.site.storages[0].max_cycles_per_day = 0.7;
  } else if (kind == 3) {
    request.site.agent.utility = CvarUtility{.weight = 0.5, .tail = 0.3};
    request.site.market.day_ahead = DayAhead{.block_periods = 1, .limit_mw = 1};
  }
  return request;
}

bool IsFiniteDispatch(const Dispatch& dispatch) {
  double sum = dispatch.cash_flow + dispatch.spot_trade_mwh;
  for (const Dispatch::StorageAction& action : dispatch.storages) {
    sum +=
        action.charge_mwh + action.discharge_mwh + action.level_mwh + action.marginal_value_per_mwh;
  }
  return std::isfinite(sum);
}

void DecideThroughout(const Policy& policy) {
  GivenState state;
  for (int period = policy.site().market.day_ahead ? 0 : 1; period <= kFuzzedPeriods; ++period) {
    const absl::StatusOr<Decision> decision =
        policy.Decide(period, state, {.price = 13.0 * period});
    if (!decision.ok()) return;
    if (!IsFiniteDispatch(decision->dispatch)) std::abort();
    const SiteState& next = decision->next_state;
    state = {{next.levels_mwh.begin(), next.levels_mwh.end()},
             {next.cycles_used_today.begin(), next.cycles_used_today.end()},
             next.committed_mw,
             next.cash,
             next.committed_prices};
  }
}

void WriteSeeds(std::string_view folder) {
  for (int kind = 0; kind < kFuzzedRequests; ++kind) {
    const absl::StatusOr<ValuationResult> trained = Value(FuzzedRequest(kind), {.policy = true});
    if (!trained.ok() || !Policy::Restore(FuzzedRequest(kind), trained->policy->Serialize()).ok())
      std::abort();
    std::ofstream(std::string(folder) + "/seed-" + std::to_string(kind), std::ios::binary)
        << static_cast<char>(kind) << trained->policy->Serialize();
  }
}

}  // namespace
}  // namespace storval

// --seeds=FOLDER first writes a sound policy for each request there.
extern "C" int LLVMFuzzerInitialize(int* count, char*** arguments) {
  constexpr std::string_view kFlag = "--seeds=";
  for (const std::string_view argument : std::span(*arguments, *count)) {
    if (argument.starts_with(kFlag)) storval::WriteSeeds(argument.substr(kFlag.size()));
  }
  return 0;
}

// The first byte chooses the request, and the rest is the policy.
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size == 0) return 0;
  const auto policy =
      storval::Policy::Restore(storval::FuzzedRequest(data[0] % storval::kFuzzedRequests),
                               {reinterpret_cast<const char*>(data) + 1, size - 1});
  if (policy.ok()) storval::DecideThroughout(**policy);
  return 0;
}
