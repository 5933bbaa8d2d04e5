#include "client/cli/known_prices.h"

#include <algorithm>

#include "client/cli/doubts.h"
#include "client/cli/text.h"

namespace storval::cli {
namespace {

// A column's empty cells at either end are no gap of its own, so the others show them.
absl::Status CheckComplete(const std::vector<MarketSeries>& columns, const std::string& zone) {
  absl::Time start = absl::InfiniteFuture();
  absl::Time end = absl::InfinitePast();
  for (const MarketSeries& column : columns) {
    start = std::min(start, column.reading.series.start);
    end = std::max(end, column.reading.series.view().end());
  }
  for (const MarketSeries& column : columns) {
    const PriceSeriesView series = column.reading.series.view();
    if (series.step != columns[0].reading.series.step) {
      return FieldError("--known-prices", column.Label(), " has another step than ",
                        columns[0].Label(), "; --step gives both the same");
    }
    const auto gap = std::ranges::find(series.prices, std::optional<double>());
    const absl::Time missing =
        series.start > start ? start : series.StartOf(gap - series.prices.begin());
    if (missing == end) continue;
    google::protobuf::Timestamp time;
    time.set_seconds(absl::ToUnixSeconds(missing));
    return FieldError("--known-prices", "there is no price for ", LocalTime(time, zone),
                      columns.size() == 1 && column.name.empty() ? "" : " in " + column.Label(),
                      ", and every period needs one");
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

absl::Status TakeKnownPrices(const PriceFileOptions& files, const SeriesOptions& series,
                             Session& session, v1::ValueRequest& request) {
  v1::Market& market = *request.mutable_market();
  STORVAL_ASSIGN_OR_RETURN(const std::vector<MarketSeries> columns,
                           series.Read(files, "--known-prices", market));
  const bool had_spot = market.has_spot();
  market.clear_spot();
  auto column = columns.begin();
  const auto fill_next = [&](google::protobuf::RepeatedField<double>* prices) {
    for (const std::optional<double>& price : (column++)->reading.series.prices)
      prices->Add(price.value_or(0));
  };
  if (column->name.empty())
    fill_next(market.mutable_spot()->mutable_known_prices()->mutable_prices());
  for (v1::Auction& auction : *market.mutable_auctions()) {
    if (auction.prices().empty()) fill_next(auction.mutable_prices());
  }
  ReportReadings(
      columns, session,
      market.has_spot() ? market.mutable_spot()->mutable_doubts() : request.mutable_doubts());
  STORVAL_RETURN_IF_ERROR(CheckComplete(columns, request.horizon().time_zone()));
  if (ReplaceHorizon(columns[0].reading.series.view(), *request.mutable_horizon()) || had_spot) {
    AddDoubt("UNUSED_INPUT", "The known prices replace the request's horizon and market.spot.",
             request.mutable_doubts());
  }
  return absl::OkStatus();
}

}  // namespace storval::cli
