#include "core/market/price_chain.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/market/node_series.h"

namespace storval {
namespace {

// Exact where the values are all alike.
std::vector<double> MeanOfNodes(const std::vector<double>& values,
                                const std::vector<double>& probabilities) {
  if (values.empty()) return {};
  if (std::ranges::count(values, values[0]) == values.size()) return {values[0]};
  return {std::inner_product(probabilities.begin(), probabilities.end(), values.begin(), 0.0)};
}

}  // namespace

const std::vector<double>& OddsWalker::Advance(const Transitions& transitions) {
  if (&transitions == settled_under_) return probabilities_;
  std::vector<double> next = Propagate(transitions, probabilities_);
  const auto same = [](double a, double b) { return std::abs(a - b) <= 1e-14 * a + 1e-30; };
  settled_under_ = std::ranges::equal(next, probabilities_, same) ? &transitions : nullptr;
  probabilities_ = std::move(next);
  return probabilities_;
}

bool IsDeterministic(const PriceChain& chain) {
  return std::ranges::all_of(
      chain.periods, [](const PriceChain::Period& period) { return period.prices.size() == 1; });
}

double TypicalPrice(const PriceChain& chain) {
  double sum = 0;
  OddsWalker walker;
  for (int i = 0; i < chain.periods.size(); ++i) {
    const std::vector<double>& probabilities = walker.Advance(*chain.transitions[i]);
    for (int node = 0; node < probabilities.size(); ++node) {
      sum += probabilities[node] * std::abs(chain.periods[i].prices[node]);
    }
  }
  return sum / chain.periods.size();
}

double TotalNodes(const PriceChain& chain) {
  double nodes = 0;
  for (const PriceChain::Period& period : chain.periods) nodes += period.prices.size();
  return nodes;
}

std::vector<double> OddsAt(const PriceChain& chain, int period, const NodeBlend& nodes, int later) {
  std::vector<double> odds(chain.NodeCount(period));
  for (const auto& [node, weight] : nodes) odds[node] += weight;
  for (; period < later; ++period) odds = Propagate(*chain.transitions[period], odds);
  return odds;
}

std::vector<double> ExpectedSeries(
    const PriceChain& chain, int period, const NodeBlend& nodes, int first, int last, double added,
    absl::FunctionRef<const std::vector<double>*(const PriceChain::Period&)> values) {
  if (last < first) return {};
  std::vector<double> odds = OddsAt(chain, period, nodes, first - 1);
  std::vector<double> means;
  for (int later = first; later <= last; ++later) {
    odds = Propagate(*chain.transitions[later - 1], odds);
    means.push_back(
        std::inner_product(odds.begin(), odds.end(), values(chain.At(later))->begin(), added));
  }
  return means;
}

std::vector<double> ExpectedSpotPrices(const PriceChain& chain, int period, const NodeBlend& nodes,
                                       int first, int last, double added) {
  return ExpectedSeries(chain, period, nodes, first, last, added,
                        [](const PriceChain::Period& at) { return &at.prices; });
}

PriceChain ExpectedChain(const PriceChain& chain) {
  const int periods = chain.periods.size();
  PriceChain expected{.transitions = MarkovChain(periods, std::make_shared<Transitions>())};
  expected.periods.reserve(periods);
  OddsWalker walker;
  for (int i = 0; i < periods; ++i) {
    const PriceChain::Period& period = chain.periods[i];
    const std::vector<double>& probabilities = walker.Advance(*chain.transitions[i]);
    PriceChain::Period& means = expected.periods.emplace_back();
    for (const NodeSeries& series : kNodeSeries) {
      if (series.matters_to_site)
        means.*series.values = MeanOfNodes(period.*series.values, probabilities);
    }
    for (const auto& [name, prices] : period.auctions) {
      means.auctions.push_back({name, MeanOfNodes(prices, probabilities)});
    }
  }
  return expected;
}

}  // namespace storval
