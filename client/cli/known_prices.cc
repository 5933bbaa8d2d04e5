#include "client/cli/known_prices.h"

#include <algorithm>
#include <set>

#include "client/cli/doubts.h"
#include "client/cli/price_summary.h"
#include "client/cli/text.h"
#include "core/base/field_checker.h"
#include "core/base/parallel.h"

namespace storval::cli {
namespace {

// Each holds the files as tables, so more would cost memory.
constexpr int kMostReaders = 4;

// One column, and the field that it fills.
struct KnownColumn {
  std::string label;  // For messages. Empty for a spot price that is alone.
  prices::ReadOptions options;
  google::protobuf::RepeatedField<double>* prices;
  prices::Reading reading;
};

absl::StatusOr<std::vector<KnownColumn>> WantedColumns(const PriceFileOptions& files,
                                                       v1::Market& market) {
  STORVAL_ASSIGN_OR_RETURN(const prices::ReadOptions options, files.ToReadOptions());
  const bool for_auctions = FirstAuctionWithoutPrices(market).has_value();
  // A guess could take an auction's column for the spot price.
  if (for_auctions && TradesSpot(market) && !files.names_column()) {
    return FieldError("--column",
                      "must name the spot price among the auctions' columns; a site that trades in "
                      "auctions only needs market.spot_limit_mw=0 instead");
  }
  market.clear_spot();
  std::vector<KnownColumn> columns;
  if (!for_auctions || files.names_column()) {
    columns.push_back({for_auctions ? "the spot market" : "", options,
                       market.mutable_spot()->mutable_known_prices()->mutable_prices()});
  }
  for (int index = 0; v1::Auction & auction : *market.mutable_auctions()) {
    const std::string path = Indexed("market.auctions", index++);
    if (!auction.prices().empty()) continue;
    if (auction.name().empty()) return FieldError(path + ".name", "is required");
    columns.push_back(
        {"the auction \"" + Printable(auction.name()) + "\"", options, auction.mutable_prices()});
    columns.back().options.auction = auction.name();
    columns.back().options.reserve = auction.product() != v1::Auction::ENERGY;
  }
  return columns;
}

// A column's empty cells at either end are no gap of its own, so the others show them.
absl::Status CheckComplete(const std::vector<KnownColumn>& columns, const std::string& zone) {
  absl::Time start = absl::InfiniteFuture();
  absl::Time end = absl::InfinitePast();
  for (const KnownColumn& column : columns) {
    start = std::min(start, column.reading.series.start);
    end = std::max(end, column.reading.series.view().end());
  }
  for (const KnownColumn& column : columns) {
    const PriceSeriesView series = column.reading.series.view();
    if (series.step != columns[0].reading.series.step) {
      return FieldError("--known-prices", column.label, " has another step than ", columns[0].label,
                        "; --step gives both the same");
    }
    const auto gap = std::ranges::find(series.prices, std::optional<double>());
    const absl::Time missing =
        series.start > start ? start : series.StartOf(gap - series.prices.begin());
    if (missing == end) continue;
    google::protobuf::Timestamp time;
    time.set_seconds(absl::ToUnixSeconds(missing));
    return FieldError("--known-prices", "there is no price for ", LocalTime(time, zone),
                      column.label.empty() ? "" : " in ", column.label,
                      ", and every period needs one");
  }
  return absl::OkStatus();
}

absl::Status CheckCurrencies(const std::vector<KnownColumn>& columns) {
  const KnownColumn* first = nullptr;
  for (const KnownColumn& column : columns) {
    if (column.reading.currency.empty()) continue;
    if (first == nullptr) first = &column;
    if (column.reading.currency == first->reading.currency) continue;
    return FieldError("--known-prices", column.label, " is in ", Printable(column.reading.currency),
                      ", but ", first->label, " in ", Printable(first->reading.currency));
  }
  return absl::OkStatus();
}

// Gives whether the horizon said anything else.
bool ReplaceHorizon(const PriceSeriesView& series, v1::Horizon& horizon) {
  const int64_t start = absl::ToUnixSeconds(series.start);
  const int64_t step = absl::ToInt64Seconds(series.step);
  const bool differs = (horizon.has_start() && horizon.start().seconds() != start) ||
                       (horizon.has_period() && horizon.period().seconds() != step) ||
                       (horizon.periods() != 0 && horizon.periods() != series.size());
  horizon.clear_start();
  horizon.clear_period();
  horizon.mutable_start()->set_seconds(start);
  horizon.mutable_period()->set_seconds(step);
  horizon.set_periods(series.size());
  return differs;
}

}  // namespace

bool TradesSpot(const v1::Market& market) {
  return !market.has_spot_limit_mw() || market.spot_limit_mw() != 0;
}

std::optional<int> FirstAuctionWithoutPrices(const v1::Market& market) {
  for (int i = 0; i < market.auctions_size(); ++i) {
    if (market.auctions(i).prices().empty()) return i;
  }
  return std::nullopt;
}

absl::Status TakeKnownPrices(const PriceFileOptions& files, Session& session,
                             v1::ValueRequest& request) {
  v1::Market& market = *request.mutable_market();
  const bool had_spot = market.has_spot();
  STORVAL_ASSIGN_OR_RETURN(std::vector<KnownColumn> columns, WantedColumns(files, market));
  STORVAL_ASSIGN_OR_RETURN(const std::vector<prices::PriceFile> contents, files.ReadBytes());
  STORVAL_RETURN_IF_ERROR(ParallelFor(kMostReaders, columns.size(), [&](int i) {
    STORVAL_ASSIGN_OR_RETURN(columns[i].reading, prices::ReadPrices(contents, columns[i].options));
    return absl::OkStatus();
  }));
  auto* doubts =
      market.has_spot() ? market.mutable_spot()->mutable_doubts() : request.mutable_doubts();
  std::set<std::string> said;
  for (const KnownColumn& column : columns) {
    for (const std::string& warning : column.reading.remarks.warnings) {
      if (said.insert(warning).second) AddDoubt(kPriceFileCode, warning, doubts);
    }
    for (const std::optional<double>& price : column.reading.series.prices) {
      column.prices->Add(price.value_or(0));
    }
  }
  session.set_prices(SummaryOf(columns[0].reading));
  STORVAL_RETURN_IF_ERROR(CheckComplete(columns, request.horizon().time_zone()));
  STORVAL_RETURN_IF_ERROR(CheckCurrencies(columns));
  if (ReplaceHorizon(columns[0].reading.series.view(), *request.mutable_horizon()) || had_spot) {
    AddDoubt("UNUSED_INPUT", "The known prices replace the request's horizon and market.spot.",
             request.mutable_doubts());
  }
  return absl::OkStatus();
}

}  // namespace storval::cli
