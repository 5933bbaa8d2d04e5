#include "core/valuation/unit_slips.h"

#include <algorithm>
#include <cmath>

#include "core/base/largest_size.h"
#include "core/storage/site_series.h"

namespace storval {
namespace {

// A slip of kilo for mega is a factor of 1,000, and real sites stay well within this one.
constexpr double kOutOfScale = 200;
// A limit that is further out than this is meant as no limit.
constexpr double kUnlimited = 1e4;
constexpr double kMostInterest = 0.3;
// Per MWh. No market's prices average less in any currency.
constexpr double kLeastPrice = 0.5;

// Asks about the fields of one message.
class SlipFinder {
 public:
  SlipFinder(std::string path, Warnings& warnings) : path_(std::move(path)), warnings_(warnings) {}

  template <typename... Pieces>
  void Ask(bool odd, absl::string_view field, double value, const Pieces&... question) {
    if (odd) Warn(warnings_, "UNIT_SLIP", path_, ".", field, " is ", value, ", ", question...);
  }
  void Percentage(bool odd, absl::string_view field, double value) {
    Ask(odd, field, value, "which is ", 100 * value, "%. For ", value, "%, give ", value / 100,
        ".");
  }
  void Kilo(bool odd, absl::string_view field, double value, absl::string_view unit,
            absl::string_view beside) {
    Ask(odd, field, value, "out of scale with ", beside, ". For ", value, " k", unit, ", give ",
        value / 1000, ".");
  }
  void PerKilo(bool odd, absl::string_view field, double value, absl::string_view unit) {
    Ask(odd, field, value, "next to nothing beside the prices. For ", value, " per k", unit,
        ", give ", 1000 * value, ".");
  }

 private:
  std::string path_;
  Warnings& warnings_;
};

// An amount that would be of the prices' own size if it were per kWh.
bool LooksPerKwh(double per_mwh, double typical_price) {
  return per_mwh > 0 && per_mwh < typical_price / kOutOfScale / 2;
}

void AskOfSizes(const Storage& storage, SlipFinder& find) {
  constexpr double kMostFillsPerHour = 12;
  constexpr double kMostHoursToEmpty = 500;
  const double capacity_mwh = storage.capacity_mwh;
  const double power_mw = std::max(storage.charge_mw, storage.discharge_mw);
  const double inflow_mw = LargestSize(storage.inflow_mw);
  if (capacity_mwh == 0) return;
  const std::string capacity = absl::StrCat("a capacity of ", capacity_mwh, " MWh");
  for (const auto& [field, mw] :
       {std::pair{"charge_mw", storage.charge_mw}, {"discharge_mw", storage.discharge_mw}}) {
    find.Kilo(mw > kMostFillsPerHour * capacity_mwh, field, mw, "W", capacity);
  }
  if (power_mw == 0) return;
  const std::string power = absl::StrCat("a power of ", power_mw, " MW");
  find.Kilo(inflow_mw == 0 && capacity_mwh > kMostHoursToEmpty * power_mw, "capacity_mwh",
            capacity_mwh, "Wh", power);
  find.Kilo(inflow_mw > kOutOfScale * power_mw, "inflow_mw", inflow_mw, "W", power);
  const double most_mwh = LargestSize(storage.capacity_mwh_by_period);
  find.Kilo(most_mwh > kOutOfScale * capacity_mwh, "capacity_mwh_by_period", most_mwh, "Wh",
            capacity);
  for (const auto& [field, mwh] : {std::pair{"min_mwh", storage.min_mwh},
                                   {"initial_mwh", storage.initial_mwh},
                                   {"final_min_mwh", storage.final_min_mwh},
                                   {"final_max_mwh", storage.final_max_mwh.value_or(0)},
                                   {"min_mwh_by_period", LargestSize(storage.min_mwh_by_period)},
                                   {"capacity_mwh_by_period", most_mwh}}) {
    find.Ask(mwh > 0 && mwh < 1 && mwh <= 0.025 * capacity_mwh, field, mwh,
             "in MWh. For that share of ", capacity, ", give ", mwh * capacity_mwh, ".");
  }
}

void AskOfRates(const Storage& storage, double typical_price, SlipFinder& find) {
  for (const auto& [field, share] : {std::pair{"charge_efficiency", storage.charge_efficiency},
                                     {"discharge_efficiency", storage.discharge_efficiency}}) {
    find.Ask(share < 0.25, field, share, "the share that is kept. If that much is lost, give ",
             1 - share, ".");
  }
  find.Percentage(storage.self_discharge_per_day >= 0.1, "self_discharge_per_day",
                  storage.self_discharge_per_day);
  find.Percentage(std::abs(storage.final_value_spot_share) > 2, "final_value_spot_share",
                  storage.final_value_spot_share);
  const double cycles = storage.max_cycles_per_day.value_or(0);
  find.Ask(cycles >= 50, "max_cycles_per_day", cycles,
           "which no day reaches. For that many a year, give ", cycles / 365, ".");
  find.Percentage(cycles > 0 && storage.cycles_used_today > std::max(cycles, 10.0),
                  "cycles_used_today", storage.cycles_used_today);
  for (const auto& [field, per_mwh] :
       {std::pair{"discharge_cost_per_mwh", storage.discharge_cost_per_mwh},
        {"final_value_per_mwh", storage.final_value_per_mwh}}) {
    find.PerKilo(LooksPerKwh(per_mwh, typical_price), field, per_mwh, "Wh");
  }
}

void WarnOfIdleStorage(const Storage& storage, const std::string& path, Warnings& warnings) {
  const auto idle = [&](absl::string_view field, absl::string_view consequence) {
    Warn(warnings, "IDLE_STORAGE", path, ".", field, " is 0 or left out, so ", consequence, ".");
  };
  if (storage.capacity_mwh == 0 && storage.capacity_mwh_by_period.empty()) {
    idle("capacity_mwh", "the storage holds nothing");
  }
  if (storage.charge_mw == 0 && LargestSize(storage.inflow_mw) == 0) {
    idle("charge_mw", "without inflow the storage has only what it starts with");
  }
  if (storage.discharge_mw == 0) idle("discharge_mw", "the storage gives nothing back");
  if (!storage.availability.empty() && LargestSize(storage.availability) == 0) {
    Warn(warnings, "IDLE_STORAGE", path, ".availability is 0 in every period.");
  }
}

void AskOfConnection(const Site& site, Warnings& warnings) {
  double power_mw = 0;
  for (int i = 0; i < site.storage_count(); ++i) {
    power_mw += std::max(site.StorageAt(i).charge_mw, site.StorageAt(i).discharge_mw);
  }
  if (power_mw == 0) return;
  const double production_mw = LargestSize(site.agent.net_production_mw);
  SlipFinder("agent", warnings)
      .Kilo(production_mw > kOutOfScale * power_mw, "net_production_mw", production_mw, "W",
            absl::StrCat("storages of ", power_mw, " MW"));
  const double site_mw = power_mw + production_mw;
  SlipFinder find("market", warnings);
  const auto ask = [&](absl::string_view field, double mw) {
    if (mw <= kOutOfScale * site_mw || mw > kUnlimited * site_mw) return;
    find.Kilo(true, field, mw, "W", absl::StrCat("a site of ", site_mw, " MW"));
  };
  const MarketTerms& market = site.market;
  for (const ByPeriod<MarketTerms>& limit : {kImportLimitMw, kExportLimitMw}) {
    ask(limit.Field(market),
        limit.Varies(market) ? LargestSize(market.*limit.series) : limit.constant(market));
  }
  ask("peak_mw_so_far", market.peak_mw_so_far);
  ask("spot_limit_mw", market.spot_limit_mw.value_or(0));
  for (int i = 0; i < market.auctions.size(); ++i) {
    ask(Indexed("auctions", i) + ".limit_mw", market.auctions[i].limit_mw.value_or(0));
    ask(Indexed("auctions", i) + ".committed_mw", LargestSize(market.auctions[i].committed_mw));
  }
  if (!market.day_ahead) return;
  ask("day_ahead.limit_mw", market.day_ahead->limit_mw);
  ask("day_ahead.committed_mw", LargestSize(market.day_ahead->committed_mw));
}

void AskOfTerms(const Site& site, double typical_price, Warnings& warnings) {
  const MarketTerms& market = site.market;
  SlipFinder find("market", warnings);
  find.Percentage(std::abs(market.annual_interest_rate) > kMostInterest, "annual_interest_rate",
                  market.annual_interest_rate);
  // An exchange's fee is that small, but a consumer's grid fee is not.
  const bool consumes =
      std::ranges::any_of(site.agent.net_production_mw, [](double mw) { return mw < 0; });
  const double fee = kBuyFeePerMwh.Varies(market) ? LargestSize(market.buy_fee_per_mwh_by_period)
                                                  : market.buy_fee_per_mwh;
  find.PerKilo(consumes && LooksPerKwh(fee, typical_price), kBuyFeePerMwh.Field(market), fee, "Wh");
  // A month's peak costs as much as dozens of hours at that power.
  find.PerKilo(market.peak_charge_per_mw > 0 && market.peak_charge_per_mw < typical_price,
               "peak_charge_per_mw", market.peak_charge_per_mw, "W");
  if (typical_price > 0 && typical_price < kLeastPrice) {
    Warn(warnings, "UNIT_SLIP", "The prices average ", typical_price,
         " per MWh. If they are per kWh, multiply them by 1,000.");
  }
}

void AskOfAuction(const Auction& auction, SlipFinder find) {
  const auto ask = [&](absl::string_view field, absl::Duration duration, const char* unit,
                       int factor) {
    const double seconds = absl::ToDoubleSeconds(duration);
    find.Ask(seconds > 0 && seconds <= 60, field, seconds, "in seconds. For that many ", unit,
             ", give ", factor * seconds, "s.");
  };
  ask("day_start", auction.day_start, "hours", 3600);
  ask("gate_closure", auction.gate_closure, "hours", 3600);
  ask("sustain", auction.sustain, "minutes", 60);
  find.Percentage(auction.headroom_factor >= 100, "headroom_factor", auction.headroom_factor);
}

void AskOfUtility(const Site& site, double typical_price, Warnings& warnings) {
  SlipFinder find("agent.utility", warnings);
  if (const auto* cvar = std::get_if<CvarUtility>(&site.agent.utility)) {
    find.Ask(cvar->tail >= 0.9 && cvar->tail < 1, "cvar.tail", cvar->tail,
             "the share of worst outcomes. For that confidence level, give ", 1 - cvar->tail, ".");
  }
  if (const auto* exponential = std::get_if<ExponentialUtility>(&site.agent.utility)) {
    const double aversion = exponential->risk_aversion;
    const double filling = site.storages[0].capacity_mwh * typical_price;
    find.Ask(aversion >= 0.5 && aversion * filling > kOutOfScale, "exponential.risk_aversion",
             aversion,
             "per unit of currency, so only the worst path counts. Divide a relative risk aversion "
             "by the agent's wealth.");
  }
}

void AskOfSpotModel(const SpotModel& spot, Warnings& warnings) {
  SlipFinder find("market.spot", warnings);
  if (const auto* model = std::get_if<MeanReverting>(&spot)) {
    const bool relative = model->transform != Transform::kIdentity;
    find.Percentage(relative && model->volatility > 2, "mean_reverting.volatility",
                    model->volatility);
    if (const auto* slow = std::get_if<SlowFactor>(&model->second_factor)) {
      find.Percentage(relative && slow->volatility > 2, "mean_reverting.slow_factor.volatility",
                      slow->volatility);
    }
  }
  if (const auto* chain = std::get_if<GivenChain>(&spot)) {
    double rate = 0;
    for (const GivenChain::Period& period : chain->periods) {
      for (const GivenChain::Node& node : period.nodes) {
        rate = std::max(rate, node.annual_interest_rate.value_or(0));
      }
    }
    find.Percentage(rate > kMostInterest, "markov_chain's highest annual_interest_rate", rate);
  }
}

}  // namespace

Warnings UnitSlipsIn(const ValuationRequest& request, double typical_price) {
  const Site& site = request.site;
  Warnings warnings;
  const double seconds = absl::ToDoubleSeconds(site.horizon.period);
  SlipFinder("horizon", warnings)
      .Ask(seconds < 60, "period", seconds, "in seconds. For that many minutes, give ",
           60 * seconds, "s.");
  for (int i = 0; i < site.storage_count(); ++i) {
    SlipFinder find(site.StoragePath(i), warnings);
    AskOfSizes(site.StorageAt(i), find);
    AskOfRates(site.StorageAt(i), typical_price, find);
    WarnOfIdleStorage(site.StorageAt(i), site.StoragePath(i), warnings);
  }
  AskOfConnection(site, warnings);
  AskOfTerms(site, typical_price, warnings);
  for (int i = 0; i < site.market.auctions.size(); ++i) {
    AskOfAuction(site.market.auctions[i], SlipFinder(Indexed("market.auctions", i), warnings));
  }
  AskOfUtility(site, typical_price, warnings);
  AskOfSpotModel(request.spot, warnings);
  SlipFinder("solver", warnings)
      .Percentage(request.solver.relative_gap >= 0.1, "relative_gap", request.solver.relative_gap);
  return warnings;
}

}  // namespace storval
