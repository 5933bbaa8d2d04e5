#include "core/market/stored_chain.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/market/node_series.h"

namespace storval {
namespace {

enum PeriodField { kSeriesField = 1, kTransitionsField = 2 };
enum SeriesField { kNameField = 1, kValuesField = 2 };
constexpr std::string_view kAuctionPrefix = "auction:";
constexpr auto kFormat1Series = std::span(kNodeSeries).first<5>();

bool IsDistribution(std::span<const double> probabilities) {
  return std::ranges::all_of(probabilities, [](double entry) { return entry >= 0; }) &&
         std::abs(std::accumulate(probabilities.begin(), probabilities.end(), 0.0) - 1) < 1e-6;
}

bool IsSound(const PriceChain::Period& period) {
  const auto sound_values = [&](const std::vector<double>& values) {
    return (values.empty() || values.size() == period.prices.size()) &&
           std::ranges::all_of(values, [](double value) { return std::abs(value) < 1e30; });
  };
  const auto sound = [&](const NodeSeries& series) { return sound_values(period.*series.values); };
  const auto sound_auction = [&](const PriceChain::AuctionPrices& auction) {
    return !auction.prices.empty() && sound_values(auction.prices);
  };
  return !period.prices.empty() && std::ranges::all_of(period.auctions, sound_auction) &&
         std::ranges::all_of(kNodeSeries, sound) &&
         std::ranges::all_of(period.annual_interest_rates, [](double rate) { return rate > -1; }) &&
         (period.odds.empty() || IsDistribution(period.odds));
}

bool IsSound(const Transitions& transitions) {
  if (transitions.probabilities.size() != size_t{1} * transitions.parents * transitions.nodes) {
    return false;
  }
  for (int parent = 0; parent < transitions.parents; ++parent) {
    if (!IsDistribution(transitions.Row(parent))) return false;
  }
  return true;
}

// A matrix is stored as empty where it is the period before's.
std::span<const double> StoredTransitions(const PriceChain& chain, int index) {
  if (index > 0 && chain.transitions[index] == chain.transitions[index - 1]) return {};
  return chain.transitions[index]->probabilities;
}

absl::Status DamagedIn(int period) {
  return absl::DataLossError(
      absl::StrCat("the stored policy's market is damaged in period ", period));
}

absl::Status AppendStored(PriceChain::Period period, std::vector<double> probabilities,
                          PriceChain& chain) {
  const int before = chain.periods.size();
  Transitions transitions{.parents = chain.NodeCount(before),
                          .nodes = static_cast<int>(period.prices.size()),
                          .probabilities = std::move(probabilities)};
  const bool shared = before > 0 && transitions.probabilities.empty() &&
                      transitions.parents == chain.transitions.back()->parents &&
                      transitions.nodes == chain.transitions.back()->nodes;
  if (!IsSound(period) || !(shared || IsSound(transitions))) return DamagedIn(before + 1);
  chain.periods.push_back(std::move(period));
  chain.transitions.push_back(shared ? chain.transitions.back()
                                     : std::make_shared<Transitions>(std::move(transitions)));
  return absl::OkStatus();
}

void ReadSeries(TaggedReader& reader, PriceChain::Period& period) {
  const std::string_view name = reader.ReadText(kNameField);
  const auto* series = std::ranges::find(kNodeSeries, name, &NodeSeries::name);
  std::vector<double> values = reader.ReadArray<double>(kValuesField);
  if (name.starts_with(kAuctionPrefix)) {
    period.auctions.push_back({std::string(name.substr(kAuctionPrefix.size())), std::move(values)});
    return;
  }
  if (series == kNodeSeries.end()) return reader.RefuseUnknown("a series");
  period.*series->values = std::move(values);
}

}  // namespace

void WritePriceChain(const PriceChain& chain, int field, TaggedWriter& writer) {
  for (int i = 0; i < chain.periods.size(); ++i) {
    writer.WriteMessage(field, [&](TaggedWriter& period) {
      const auto write = [&](std::string_view name, const std::vector<double>& values) {
        if (values.empty()) return;
        period.WriteMessage(kSeriesField, [&](TaggedWriter& named) {
          named.WriteText(kNameField, name);
          named.WriteArray<double>(kValuesField, values);
        });
      };
      const PriceChain::Period& nodes = chain.periods[i];
      for (const NodeSeries& series : kNodeSeries) write(series.name, nodes.*series.values);
      for (const auto& [name, prices] : nodes.auctions)
        write(std::string(kAuctionPrefix) + name, prices);
      period.WriteArray(kTransitionsField, StoredTransitions(chain, i));
    });
  }
}

absl::StatusOr<PriceChain> ReadPriceChain(int periods, int field, TaggedReader& reader) {
  PriceChain chain;
  for (int i = 0; i < periods; ++i) {
    PriceChain::Period period;
    std::vector<double> probabilities;
    reader.ReadMessage(field, [&](TaggedReader& stored) {
      while (stored.ReadMessage(kSeriesField,
                                [&](TaggedReader& named) { ReadSeries(named, period); })) {
      }
      probabilities = stored.ReadArray<double>(kTransitionsField);
    });
    STORVAL_RETURN_IF_ERROR(reader.status());
    STORVAL_RETURN_IF_ERROR(AppendStored(std::move(period), std::move(probabilities), chain));
  }
  return chain;
}

void WritePriceChain(const PriceChain& chain, ByteWriter& writer) {
  for (int i = 0; i < chain.periods.size(); ++i) {
    for (const NodeSeries& series : kFormat1Series) {
      writer.WriteArray<double>(chain.periods[i].*series.values);
    }
    writer.WriteArray(StoredTransitions(chain, i));
  }
}

absl::StatusOr<PriceChain> ReadPriceChain(int periods, ByteReader& reader) {
  PriceChain chain;
  for (int i = 0; i < periods; ++i) {
    PriceChain::Period period;
    for (const NodeSeries& series : kFormat1Series)
      period.*series.values = reader.ReadArray<double>();
    std::vector<double> probabilities = reader.ReadArray<double>();
    if (!reader.ok()) return DamagedIn(i + 1);
    STORVAL_RETURN_IF_ERROR(AppendStored(std::move(period), std::move(probabilities), chain));
  }
  return chain;
}

}  // namespace storval
