#include "core/analysis/parameters.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/escaping.h"
#include "absl/strings/str_join.h"
#include "core/base/field_checker.h"

namespace storval {
namespace {

enum class Needs { kNothing, kMeanReverting, kExponential };

struct Parameter {
  const char* name;
  void (*set)(ValuationRequest& request, double value);
  Needs needs = Needs::kNothing;
  Range range = kAnyNumber;
};

template <auto kField>
void SetOfStorage(ValuationRequest& request, double value) {
  request.site.storages[0].*kField = value;
}

template <auto kField>
void SetOfMarket(ValuationRequest& request, double value) {
  request.site.market.*kField = value;
}

template <auto kField>
void SetOfProcess(ValuationRequest& request, double value) {
  std::get<MeanReverting>(request.spot).*kField = value;
}

void SetPower(ValuationRequest& request, double value) {
  Storage& storage = request.site.storages[0];
  const double larger = std::max(storage.charge_mw, storage.discharge_mw);
  storage.charge_mw = larger > 0 ? value * (storage.charge_mw / larger) : value;
  storage.discharge_mw = larger > 0 ? value * (storage.discharge_mw / larger) : value;
}

void SetRoundTrip(ValuationRequest& request, double value) {
  Storage& storage = request.site.storages[0];
  storage.charge_efficiency = storage.discharge_efficiency = std::sqrt(value);
}

void SetRiskAversion(ValuationRequest& request, double value) {
  request.site.agent.utility = ExponentialUtility{value};
}

void SetInitialCash(ValuationRequest& request, double value) {
  request.site.agent.initial_cash = value;
}

void SetNodes(ValuationRequest& request, double value) {
  request.discretization.nodes = static_cast<int>(value);
}

constexpr Parameter kParameters[] = {
    {"capacity_mwh", SetOfStorage<&Storage::capacity_mwh>},
    {"power_mw", SetPower},
    {"charge_mw", SetOfStorage<&Storage::charge_mw>},
    {"discharge_mw", SetOfStorage<&Storage::discharge_mw>},
    {"charge_efficiency", SetOfStorage<&Storage::charge_efficiency>},
    {"discharge_efficiency", SetOfStorage<&Storage::discharge_efficiency>},
    {"round_trip_efficiency", SetRoundTrip, Needs::kNothing, kPositiveShare},
    {"self_discharge_per_day", SetOfStorage<&Storage::self_discharge_per_day>},
    {"discharge_cost_per_mwh", SetOfStorage<&Storage::discharge_cost_per_mwh>},
    {"initial_mwh", SetOfStorage<&Storage::initial_mwh>},
    {"final_min_mwh", SetOfStorage<&Storage::final_min_mwh>},
    {"max_cycles_per_day", SetOfStorage<&Storage::max_cycles_per_day>},
    {"volatility", SetOfProcess<&MeanReverting::volatility>, Needs::kMeanReverting},
    {"mean_reversion", SetOfProcess<&MeanReverting::mean_reversion>, Needs::kMeanReverting},
    {"annual_interest_rate", SetOfMarket<&MarketTerms::annual_interest_rate>},
    {"buy_fee_per_mwh", SetOfMarket<&MarketTerms::buy_fee_per_mwh>},
    {"sell_fee_per_mwh", SetOfMarket<&MarketTerms::sell_fee_per_mwh>},
    {"import_limit_mw", SetOfMarket<&MarketTerms::import_limit_mw>},
    {"export_limit_mw", SetOfMarket<&MarketTerms::export_limit_mw>},
    {"risk_aversion", SetRiskAversion, Needs::kExponential},
    {"initial_cash", SetInitialCash},
    {"nodes", SetNodes, Needs::kMeanReverting, {.low = 1, .high = 1e9}},
};

}  // namespace

absl::Status SetParameter(const std::string& name, double value, ValuationRequest& request) {
  const Parameter* parameter =
      std::ranges::find_if(kParameters, [&](const Parameter& known) { return name == known.name; });
  if (parameter == std::end(kParameters)) {
    const auto append_name = [](std::string* out, const Parameter& known) { *out += known.name; };
    return FieldError("parameter", "is \"", absl::CEscape(name.substr(0, 100)),
                      "\", must be one of ", absl::StrJoin(kParameters, ", ", append_name));
  }
  FieldChecker check;
  check.Require(!request.site.storages.empty(), "parameter", "needs a request with a storage");
  check.Require(parameter->needs != Needs::kMeanReverting ||
                    std::holds_alternative<MeanReverting>(request.spot),
                "parameter", "is ", name, ", which only a mean_reverting market has");
  check.Require(parameter->needs != Needs::kExponential ||
                    std::holds_alternative<ExponentialUtility>(request.site.agent.utility),
                "parameter", "is ", name, ", but the agent's utility is not exponential");
  check.Number("values", value, parameter->range);
  check.Require(name != "nodes" || value == std::floor(value), "values", "is ", value,
                ", must be a whole number of nodes");
  if (check.ok()) parameter->set(request, value);
  return check.status();
}

}  // namespace storval
