#pragma once

#include <optional>
#include <string>
#include <vector>

#include "client/cli/price_options.h"

namespace storval::cli {

bool TradesSpot(const v1::Market& market);
// The index of the first auction that has no `prices` of its own.
std::optional<int> FirstAuctionWithoutPrices(const v1::Market& market);

// The spot price, an auction's prices or a driver, as read from files.
struct MarketSeries {
  std::string name;  // Empty for the spot price.
  std::optional<prices::Direction> reserve;
  bool driver = false;
  std::optional<absl::Duration> published_at;
  prices::Reading reading;

  // Such as `the auction "fcr"`.
  std::string Label() const;
};

// --series and --driver: which column of which files each of a market's series is.
class SeriesOptions {
 public:
  void Declare(Options& options);
  bool has_files() const { return !sources_.empty(); }
  bool has_drivers() const { return !drivers_.empty(); }

  // The spot price if it is needed or named, the auctions without prices, and then the drivers.
  // The prices are in one currency. `flag` is the option that gives `files`.
  absl::StatusOr<std::vector<MarketSeries>> Read(const PriceFileOptions& files,
                                                 absl::string_view flag,
                                                 const v1::Market& market) const;

 private:
  std::vector<std::string> sources_;
  std::vector<std::string> drivers_;
};

// The readings' warnings become doubts, and the first energy price's summary stays with the
// session.
void ReportReadings(const std::vector<MarketSeries>& series, Session& session,
                    google::protobuf::RepeatedPtrField<v1::Doubt>* doubts);

}  // namespace storval::cli
