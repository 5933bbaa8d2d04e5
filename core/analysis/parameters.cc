#include "core/analysis/parameters.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "core/market/price_process.h"
#include "core/storage/site_series.h"

namespace storval {
namespace {

enum class Needs { kNothing, kContinuousProcess, kExponential };

struct Parameter {
  const char* name;
  void (*set)(ValuationRequest& request, double value);  // Null for one of the price process's.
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
    {"final_max_mwh", SetOfStorage<&Storage::final_max_mwh>},
    {"max_cycles_per_day", SetOfStorage<&Storage::max_cycles_per_day>},
    {"volatility", nullptr},
    {"mean_reversion", nullptr},
    {"annual_interest_rate", SetOfMarket<&MarketTerms::annual_interest_rate>},
    {"buy_fee_per_mwh", SetOfMarket<&MarketTerms::buy_fee_per_mwh>},
    {"sell_fee_per_mwh", SetOfMarket<&MarketTerms::sell_fee_per_mwh>},
    {"import_limit_mw", SetOfMarket<&MarketTerms::import_limit_mw>},
    {"export_limit_mw", SetOfMarket<&MarketTerms::export_limit_mw>},
    {"peak_charge_per_mw", SetOfMarket<&MarketTerms::peak_charge_per_mw>},
    {"spot_limit_mw", SetOfMarket<&MarketTerms::spot_limit_mw>},
    {"risk_aversion", SetRiskAversion, Needs::kExponential},
    {"initial_cash", SetInitialCash},
    {"nodes", SetNodes, Needs::kContinuousProcess, {.low = 1, .high = 1e9}},
};

template <typename Quantities, typename Owner>
void RefuseIfReplaced(const std::string& name, const Quantities& quantities, const Owner& owner,
                      FieldChecker& check) {
  for (const ByPeriod<Owner>& quantity : quantities) {
    check.Require(name != quantity.constant_name || !quantity.Varies(owner), "parameter", "is ",
                  name, ", but the request has ", quantity.series_name, " in its place");
  }
}

constexpr absl::string_view kOfAuction = "auctions.";

// For "auctions.NAME.FIELD".
absl::Status SetOfAuction(const std::string& parameter, double value, MarketTerms& market) {
  for (Auction& auction : market.auctions) {
    const auto is = [&](const char* field) {
      return parameter == absl::StrCat(kOfAuction, auction.name, ".", field);
    };
    if (is("limit_mw")) {
      auction.limit_mw = value;
    } else if (is("called_share")) {
      auction.called_share = value;
    } else if (is("fee_per_mwh")) {
      auction.fee_per_mwh = value;
    } else {
      continue;
    }
    FieldChecker check;
    check.Number("values", value, kAnyNumber);
    return check.status();
  }
  return FieldError("parameter", "is \"", absl::CEscape(parameter.substr(0, 100)),
                    "\", must name one of market.auctions and its limit_mw, called_share or "
                    "fee_per_mwh");
}

}  // namespace

absl::Status SetParameter(const std::string& name, double value, ValuationRequest& request) {
  if (absl::StartsWith(name, kOfAuction)) return SetOfAuction(name, value, request.site.market);
  const Parameter* parameter =
      std::ranges::find_if(kParameters, [&](const Parameter& known) { return name == known.name; });
  if (parameter == std::end(kParameters)) {
    const auto append_name = [](std::string* out, const Parameter& known) { *out += known.name; };
    return FieldError("parameter", "is \"", absl::CEscape(name.substr(0, 100)),
                      "\", must be one of ", absl::StrJoin(kParameters, ", ", append_name),
                      " and auctions.NAME.FIELD");
  }
  FieldChecker check;
  check.Require(!request.site.storages.empty(), "parameter", "needs a request with a storage");
  STORVAL_RETURN_IF_ERROR(check.status());
  RefuseIfReplaced(name, kStorageSeries, request.site.storages[0], check);
  RefuseIfReplaced(name, kMarketSeries, request.site.market, check);
  check.Require(name != "spot_limit_mw" || value == 0 || !request.spot_stands_in, "values", "is ",
                value, ", but a spot trade needs market.spot");
  const std::unique_ptr<const PriceProcess> process = ProcessOf(request.spot, request.site.horizon);
  std::optional<SpotModel> varied = process->With({name, value});
  check.Require(varied || (parameter->set && (parameter->needs != Needs::kContinuousProcess ||
                                              process->continuous())),
                "parameter", "is ", name, ", which only a mean_reverting market has");
  check.Require(parameter->needs != Needs::kExponential ||
                    std::holds_alternative<ExponentialUtility>(request.site.agent.utility),
                "parameter", "is ", name, ", but the agent's utility is not exponential");
  check.Number("values", value, parameter->range);
  check.Require(name != "nodes" || value == std::floor(value), "values", "is ", value,
                ", must be a whole number of nodes");
  STORVAL_RETURN_IF_ERROR(check.status());
  if (varied) request.spot = *std::move(varied);
  if (parameter->set) parameter->set(request, value);
  return absl::OkStatus();
}

}  // namespace storval
