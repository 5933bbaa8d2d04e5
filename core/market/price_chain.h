#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "absl/functional/function_ref.h"
#include "core/base/bytes.h"
#include "core/base/status.h"
#include "core/control/markov_chain.h"

namespace storval {

// A market on a finite Markov chain: what every engine solves.
struct PriceChain {
  struct AuctionPrices {
    std::string name;
    std::vector<double> prices;
  };
  struct Period {
    std::vector<double> prices;  // One for each node; so are the rest, unless they are empty.
    std::vector<double> net_production_mw;
    std::vector<double> annual_interest_rates;  // Where empty, the market's rate holds.
    std::vector<double> slow_deviations;        // Of a two-factor market.
    // The probabilities seen from the start. Kept where a price may not tell the node.
    std::vector<double> odds;
    std::vector<AuctionPrices> auctions;  // Those that have no known prices.

    // Null if the nodes have none for that auction.
    const std::vector<double>* PricesOf(std::string_view auction) const {
      for (const AuctionPrices& each : auctions) {
        if (each.name == auction) return &each.prices;
      }
      return nullptr;
    }
  };
  std::vector<Period> periods;
  MarkovChain transitions;

  const Period& At(int period) const { return periods[period - 1]; }
  int NodeCount(int period) const { return period == 0 ? 1 : transitions[period - 1]->nodes; }
};

// What is seen at the start of a period. The API's message defines the fields.
struct Observation {
  std::optional<double> price;
  std::optional<int> node;
  std::optional<double> net_production_mw;
  std::optional<double> slow_deviation;
};

// A point between a period's nodes. The weights are positive and sum to 1.
struct NodeWeight {
  int node = 0;
  double weight = 1;
};
using NodeBlend = absl::InlinedVector<NodeWeight, 4>;

inline int LikeliestNode(const NodeBlend& blend) {
  return std::ranges::max(blend, {}, &NodeWeight::weight).node;
}

// Follows the distribution over a chain's nodes from period to period. Once it has settled under a
// matrix that the periods share, a step costs nothing. The matrices must outlive it.
class OddsWalker {
 public:
  // The probabilities of the next period's nodes, valid until the next call.
  const std::vector<double>& Advance(const Transitions& transitions);

 private:
  std::vector<double> probabilities_ = {1};
  const Transitions* settled_under_ = nullptr;
};

// Whether each period has one node.
bool IsDeterministic(const PriceChain& chain);
// The expected size of the price, averaged over the periods.
double TypicalPrice(const PriceChain& chain);
// Summed over the periods.
double TotalNodes(const PriceChain& chain);

// The probabilities of the nodes of `later`, seen from `nodes` of `period`.
std::vector<double> OddsAt(const PriceChain& chain, int period, const NodeBlend& nodes, int later);
// For each period from `first` to `last`, `added` plus the expectation of its nodes' `values`, seen
// from `nodes` of the earlier `period`.
std::vector<double> ExpectedSeries(
    const PriceChain& chain, int period, const NodeBlend& nodes, int first, int last, double added,
    absl::FunctionRef<const std::vector<double>*(const PriceChain::Period&)> values);
// The same for the spot price.
std::vector<double> ExpectedSpotPrices(const PriceChain& chain, int period, const NodeBlend& nodes,
                                       int first, int last, double added = 0);

// The chain with one node in each period, which holds that period's expectations.
PriceChain ExpectedChain(const PriceChain& chain);

// As policy format 1 holds a chain.
void WritePriceChain(const PriceChain& chain, ByteWriter& writer);
// DATA_LOSS unless the bytes hold a sound chain of `periods` periods.
absl::StatusOr<PriceChain> ReadPriceChain(int periods, ByteReader& reader);

}  // namespace storval
