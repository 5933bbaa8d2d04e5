#include "core/valuation/auction_prices.h"

#include <algorithm>

#include "absl/strings/escaping.h"
#include "core/base/field_checker.h"

namespace storval {
namespace {

absl::Status CheckNames(absl::string_view field, const std::vector<Auction>& auctions,
                        const std::map<std::string, double>& prices) {
  for (const auto& [name, price] : prices) {
    const auto auction = std::ranges::find(auctions, name, &Auction::name);
    if (auction != auctions.end() && auction->prices.empty()) continue;
    return FieldError(field, "has \"", absl::CEscape(name.substr(0, 100)), "\", ",
                      auction == auctions.end() ? "which is the name of none of market.auctions"
                                                : "an auction that has known prices too");
  }
  for (const Auction& auction : auctions) {
    if (!auction.prices.empty() || prices.contains(auction.name)) continue;
    return FieldError(field, "lacks \"", auction.name, "\", and that auction has no known prices");
  }
  return absl::OkStatus();
}

absl::Status CheckPath(const std::vector<Auction>& auctions, const ForecastDays::Path& path) {
  std::map<std::string, double> named;
  for (const ForecastDays::Series& series : path) named.emplace(series.auction, 0);
  named.erase("");
  return CheckNames("market.spot.forecast_days.paths[0].series", auctions, named);
}

}  // namespace

absl::Status ValidateAuctionPrices(const Site& site, const SpotModel& spot) {
  const std::vector<Auction>& auctions = site.market.auctions;
  const auto* chain = std::get_if<GivenChain>(&spot);
  if (const auto* days = std::get_if<ForecastDays>(&spot); days && !days->paths.empty())
    return CheckPath(auctions, days->paths[0]);
  for (int i = 0; i < auctions.size(); ++i) {
    const auto names_it = [&](const GivenChain::Period& period) {
      return !period.nodes.empty() && period.nodes[0].auction_prices.contains(auctions[i].name);
    };
    if (!auctions[i].prices.empty() || (chain && std::ranges::any_of(chain->periods, names_it))) {
      continue;
    }
    return FieldError(Indexed("market.auctions", i) + ".prices", "is required for \"",
                      auctions[i].name,
                      "\": one for each period, or auction_prices in each node of "
                      "a markov_chain");
  }
  for (int i = 0; chain != nullptr && i < chain->periods.size(); ++i) {
    for (int node = 0; node < chain->periods[i].nodes.size(); ++node) {
      const absl::Status status =
          CheckNames("auction_prices", auctions, chain->periods[i].nodes[node].auction_prices);
      if (status.ok()) continue;
      return Within(Indexed(Indexed("market.spot.markov_chain.periods", i) + ".nodes", node),
                    status);
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<SpotModel> StandInSpot(const Site& site) {
  const std::vector<Auction>& auctions = site.market.auctions;
  const auto energy = std::ranges::find_if(auctions, &Auction::energy);
  if (energy != auctions.end()) return SpotModel(KnownPrices{energy->prices});
  bool needed = site.market.day_ahead.has_value();
  for (const Auction& auction : auctions) needed = needed || auction.net_called_share() != 0;
  for (int i = 0; i < site.storage_count(); ++i) {
    needed = needed || site.StorageAt(i).final_value_spot_share != 0;
  }
  if (needed || auctions.empty()) {
    return FieldError("market.spot",
                      "is required, as there is no energy auction whose prices could "
                      "stand in for it");
  }
  return SpotModel(KnownPrices{std::vector<double>(auctions[0].prices.size())});
}

}  // namespace storval
