#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "benchmarks/support/cases.h"
#include "core/base/path_random.h"

// The battery of cases.h in Germany's four auctions, at made-up prices.
namespace storval::cases {

inline std::vector<Auction> GermanAuctions() {
  const Auction reserve{.gate_closure = absl::Hours(15),
                        .product_length = absl::Hours(4),
                        .sustain = absl::Hours(1),
                        .called_share = 0.05};
  std::vector<Auction> auctions = {{.name = "fcr",
                                    .product = Product::kReserveSymmetric,
                                    .gate_closure = absl::Hours(16),
                                    .product_length = absl::Hours(4),
                                    .sustain = absl::Minutes(15),
                                    .headroom_factor = 1.25},
                                   reserve,
                                   reserve,
                                   {.name = "day_ahead", .gate_closure = absl::Hours(12)}};
  auctions[1].name = "afrr_up";
  auctions[1].product = Product::kReserveUp;
  auctions[2].name = "afrr_down";
  auctions[2].product = Product::kReserveDown;
  return auctions;
}

// Energy moves around the typical week, and a reserve's price is log-normal in each slot.
inline ValuationRequest GermanyKnown(int hours, int periods_per_hour = 1) {
  ValuationRequest request = Battery(hours * periods_per_hour, periods_per_hour);
  Site& site = request.site;
  site.horizon.time_zone = absl::FixedTimeZone(2 * 3600);
  site.storages[0].initial_mwh = 10;
  site.agent = {};
  site.market = {.auctions = GermanAuctions(), .spot_limit_mw = 0};
  PathRandom random(1, 0);
  const auto shock = [&] { return std::sqrt(12) * (random.Uniform() - 0.5); };
  double deviation = 0;
  for (const double mean : std::get<MeanReverting>(request.spot).mean) {
    deviation += -0.12 * deviation / periods_per_hour + 15 * shock() / std::sqrt(periods_per_hour);
    for (Auction& auction : site.market.auctions) {
      std::vector<double>& prices = auction.prices;
      const bool new_slot = prices.size() % (4 * periods_per_hour) == 0;
      const double typical = auction.name == "fcr" ? 14 : 10;
      prices.push_back(auction.energy() ? mean + deviation
                       : new_slot       ? typical * std::exp(0.7 * shock())
                                        : prices.back());
    }
  }
  request.spot = KnownPrices{site.market.auctions.back().prices};
  request.discretization = {};
  return request;
}

// The same with an hourly chain, whose node moves all four prices.
inline ValuationRequest GermanyOnChain(int hours, int nodes) {
  ValuationRequest request = GermanyKnown(hours);
  const auto factor = [&](int node) { return 4.0 * node / (nodes - 1) - 2; };
  GivenChain chain;
  for (int i = 0; i < hours; ++i) {
    GivenChain::Period& period = chain.periods.emplace_back();
    for (int node = 0; node < nodes; ++node) {
      GivenChain::Node& at = period.nodes.emplace_back();
      at.price = std::get<KnownPrices>(request.spot).prices[i] + 25 * factor(node);
      for (const Auction& auction : request.site.market.auctions) {
        at.auction_prices[auction.name] =
            auction.energy() ? at.price : auction.prices[i] * std::exp(0.3 * factor(node));
      }
    }
    for (int parent = 0; parent < (i == 0 ? 1 : nodes); ++parent) {
      std::vector<double>& row = period.transitions.emplace_back();
      double sum = 0;
      for (int node = 0; node < nodes; ++node) {
        const double step = factor(node) - (i == 0 ? 0 : 0.88 * factor(parent));
        sum += row.emplace_back(std::exp(-2 * step * step));
      }
      for (double& probability : row) probability /= sum;
    }
  }
  for (Auction& auction : request.site.market.auctions) auction.prices.clear();
  request.spot = std::move(chain);
  return request;
}

}  // namespace storval::cases
