#include "core/market/price_chain.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace storval {
namespace {

// In their stored order. Only the prices may not be empty.
constexpr std::array kNodeSeries = {
    &PriceChain::Period::prices, &PriceChain::Period::net_production_mw,
    &PriceChain::Period::annual_interest_rates, &PriceChain::Period::slow_deviations,
    &PriceChain::Period::odds};

// Exact where the values are all alike.
std::vector<double> ExpectedSeries(const std::vector<double>& values,
                                   const std::vector<double>& odds) {
  if (values.empty()) return {};
  if (std::ranges::count(values, values[0]) == values.size()) return {values[0]};
  return {std::inner_product(odds.begin(), odds.end(), values.begin(), 0.0)};
}

bool AreOdds(std::span<const double> odds) {
  return std::ranges::all_of(odds, [](double entry) { return entry >= 0; }) &&
         std::abs(std::accumulate(odds.begin(), odds.end(), 0.0) - 1) < 1e-6;
}

bool IsSound(const PriceChain::Period& period) {
  const auto sound = [&](auto series) {
    const std::vector<double>& values = period.*series;
    return (values.empty() || values.size() == period.prices.size()) &&
           std::ranges::all_of(values, [](double value) { return std::abs(value) < 1e30; });
  };
  return !period.prices.empty() && std::ranges::all_of(kNodeSeries, sound) &&
         std::ranges::all_of(period.annual_interest_rates, [](double rate) { return rate > -1; }) &&
         (period.odds.empty() || AreOdds(period.odds));
}

bool IsSound(const Transitions& transitions) {
  if (transitions.probabilities.size() != size_t{1} * transitions.parents * transitions.nodes) {
    return false;
  }
  for (int parent = 0; parent < transitions.parents; ++parent) {
    if (!AreOdds(transitions.Row(parent))) return false;
  }
  return true;
}

}  // namespace

const std::vector<double>& OddsWalker::Advance(const Transitions& transitions) {
  if (&transitions == settled_under_) return odds_;
  std::vector<double> next = Propagate(transitions, odds_);
  const auto same = [](double a, double b) { return std::abs(a - b) <= 1e-14 * a + 1e-30; };
  settled_under_ = std::ranges::equal(next, odds_, same) ? &transitions : nullptr;
  odds_ = std::move(next);
  return odds_;
}

PriceChain ExpectedChain(const PriceChain& chain) {
  const int periods = chain.periods.size();
  PriceChain expected{.transitions = MarkovChain(periods, std::make_shared<Transitions>())};
  expected.periods.reserve(periods);
  OddsWalker walker;
  for (int i = 0; i < periods; ++i) {
    const PriceChain::Period& period = chain.periods[i];
    const std::vector<double>& odds = walker.Advance(*chain.transitions[i]);
    expected.periods.push_back(
        {.prices = ExpectedSeries(period.prices, odds),
         .net_production_mw = ExpectedSeries(period.net_production_mw, odds),
         .annual_interest_rates = ExpectedSeries(period.annual_interest_rates, odds)});
  }
  return expected;
}

// Each period is its series, then its matrix, which is empty where it is the period before's.
void WritePriceChain(const PriceChain& chain, ByteWriter& writer) {
  for (int i = 0; i < chain.periods.size(); ++i) {
    for (const auto series : kNodeSeries) writer.WriteArray<double>(chain.periods[i].*series);
    const bool shared = i > 0 && chain.transitions[i] == chain.transitions[i - 1];
    writer.WriteArray<double>(shared ? std::span<const double>()
                                     : chain.transitions[i]->probabilities);
  }
}

absl::StatusOr<PriceChain> ReadPriceChain(int periods, ByteReader& reader) {
  PriceChain chain;
  for (int i = 0; i < periods; ++i) {
    PriceChain::Period& period = chain.periods.emplace_back();
    for (const auto series : kNodeSeries) period.*series = reader.ReadArray<double>();
    Transitions transitions{.parents = chain.NodeCount(i),
                            .nodes = static_cast<int>(period.prices.size()),
                            .probabilities = reader.ReadArray<double>()};
    const bool shared = i > 0 && transitions.probabilities.empty() &&
                        transitions.parents == chain.transitions.back()->parents &&
                        transitions.nodes == chain.transitions.back()->nodes;
    if (!reader.ok() || !IsSound(period) || !(shared || IsSound(transitions))) {
      return absl::DataLossError(
          absl::StrCat("the stored policy's market is damaged in period ", i + 1));
    }
    chain.transitions.push_back(shared ? chain.transitions.back()
                                       : std::make_shared<Transitions>(std::move(transitions)));
  }
  return chain;
}

}  // namespace storval
