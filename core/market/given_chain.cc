#include <algorithm>
#include <cmath>

#include "core/base/field_checker.h"
#include "core/market/price_process.h"

namespace storval {
namespace {

absl::Status ValidatePeriod(const GivenChain::Period& period, int parents) {
  if (period.nodes.empty() || period.nodes.size() > kMostNodes) {
    return FieldError("nodes", "has ", period.nodes.size(), " entries, must have 1 to ",
                      kMostNodes);
  }
  for (int i = 0; i < period.nodes.size(); ++i) {
    const GivenChain::Node& node = period.nodes[i];
    FieldChecker check;
    check.Number("price", node.price, kAnyNumber);
    check.Number("net_production_mw", node.net_production_mw, kAnyNumber);
    check.Number("annual_interest_rate", node.annual_interest_rate,
                 {.low = -1, .high = 10, .low_open = true});
    for (const auto& [name, price] : node.auction_prices) {
      if (!kAnyNumber.Contains(price)) check.Number("auction_prices." + name, price, kAnyNumber);
    }
    if (!check.ok()) return Within(Indexed("nodes", i), check.status());
  }
  return MakeTransitions(period.transitions, parents, period.nodes.size()).status();
}

// In a year, up or down.
double LargestLogGrowth(const GivenChain::Period& period) {
  double largest = 0;
  for (const GivenChain::Node& node : period.nodes) {
    largest = std::max(largest, std::abs(std::log1p(node.annual_interest_rate.value_or(0))));
  }
  return largest;
}

PriceChain::Period NodesOf(const GivenChain::Period& given, double annual_interest_rate) {
  const bool production =
      std::ranges::any_of(given.nodes, [](const auto& n) { return n.net_production_mw != 0; });
  const bool interest = std::ranges::any_of(
      given.nodes, [](const auto& n) { return n.annual_interest_rate.has_value(); });
  PriceChain::Period period;
  for (const GivenChain::Node& node : given.nodes) {
    period.prices.push_back(node.price);
    if (production) period.net_production_mw.push_back(node.net_production_mw);
    if (interest) {
      period.annual_interest_rates.push_back(
          node.annual_interest_rate.value_or(annual_interest_rate));
    }
  }
  for (const auto& [name, first_price] : given.nodes[0].auction_prices) {
    std::vector<double>& prices =
        period.auctions.emplace_back(PriceChain::AuctionPrices{name}).prices;
    for (const GivenChain::Node& node : given.nodes) {
      // A request's validation, which knows its auctions, refuses a node without one.
      const auto found = node.auction_prices.find(name);
      prices.push_back(found == node.auction_prices.end() ? first_price : found->second);
    }
  }
  return period;
}

class GivenChainProcess : public PriceProcess {
 public:
  GivenChainProcess(const GivenChain& given, const Horizon& horizon)
      : given_(given), horizon_(horizon) {}

  absl::Status Validate() const override {
    if (given_.periods.size() != horizon_.periods) {
      return FieldError("markov_chain.periods", "has ", given_.periods.size(),
                        " entries, must have one for each of the ", horizon_.periods, " periods");
    }
    double log_growth = 0;
    for (int i = 0; i < horizon_.periods; ++i) {
      absl::Status status =
          ValidatePeriod(given_.periods[i], i == 0 ? 1 : given_.periods[i - 1].nodes.size());
      if (status.ok())
        log_growth += LargestLogGrowth(given_.periods[i]) * horizon_.period_hours() / 8760;
      if (status.ok() && log_growth > std::log(1e9)) {
        status = FieldError("nodes",
                            "annual_interest_rate can change cash more than a billionfold by now");
      }
      if (!status.ok()) return Within(Indexed("markov_chain.periods", i), status);
    }
    return absl::OkStatus();
  }

  Outline OutlineOn(const Discretization& /*asked*/) const override {
    Outline outline;
    for (const GivenChain::Period& period : given_.periods) {
      outline.most_nodes = std::max<int>(outline.most_nodes, period.nodes.size());
      for (const GivenChain::Node& node : period.nodes) {
        outline.random_interest |=
            node.annual_interest_rate != period.nodes[0].annual_interest_rate;
        outline.random_production |= node.net_production_mw != period.nodes[0].net_production_mw;
        outline.production |= node.net_production_mw != 0;
      }
    }
    return outline;
  }

  absl::StatusOr<PriceChain> ChainOn(const Discretization& /*complete*/,
                                     double annual_interest_rate,
                                     const RunContext& /*context*/) const override {
    PriceChain chain;
    OddsWalker walker;
    for (int i = 0; i < given_.periods.size(); ++i) {
      const GivenChain::Period& period = given_.periods[i];
      if (i > 0 && period.transitions == given_.periods[i - 1].transitions) {
        chain.transitions.push_back(chain.transitions.back());
      } else {
        STORVAL_ASSIGN_OR_RETURN(
            Transitions transitions,
            MakeTransitions(period.transitions, chain.NodeCount(i), period.nodes.size()));
        chain.transitions.push_back(std::make_shared<const Transitions>(std::move(transitions)));
      }
      chain.periods.push_back(NodesOf(period, annual_interest_rate));
      chain.periods.back().odds = walker.Advance(*chain.transitions.back());
    }
    return chain;
  }

 private:
  const GivenChain& given_;
  const Horizon& horizon_;
};

}  // namespace

std::unique_ptr<const PriceProcess> NewProcess(const GivenChain& model, const Horizon& horizon) {
  return std::make_unique<GivenChainProcess>(model, horizon);
}

}  // namespace storval
