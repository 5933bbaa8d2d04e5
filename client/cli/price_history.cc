#include "client/cli/price_history.h"

#include <algorithm>

namespace storval::cli {
namespace {

// Each price stands `repeats` times.
void AddSegments(const PriceSeriesView& series, int repeats,
                 google::protobuf::RepeatedPtrField<v1::PriceHistory::Segment>* segments) {
  for (const PriceRun& run : SplitAtGaps(series)) {
    if (!run.priced) continue;
    v1::PriceHistory::Segment& segment = *segments->Add();
    segment.mutable_start()->set_seconds(absl::ToUnixSeconds(series.StartOf(run.first)));
    for (const std::optional<double>& price : series.prices.subspan(run.first, run.count)) {
      for (int i = 0; i < repeats; ++i) segment.add_prices(price.value_or(0));
    }
  }
}

}  // namespace

absl::StatusOr<v1::PriceHistory> ReadHistory(const PriceFileOptions& files,
                                             const SeriesOptions& series, const v1::Market& market,
                                             Session& session, absl::string_view flag) {
  STORVAL_ASSIGN_OR_RETURN(const std::vector<MarketSeries> all, series.Read(files, flag, market));
  v1::PriceHistory history;
  ReportReadings(all, session, history.mutable_doubts());
  absl::Duration step = absl::InfiniteDuration();
  for (const MarketSeries& one : all) {
    if (!one.driver) step = std::min(step, one.reading.series.step);
  }
  history.mutable_step()->set_seconds(absl::ToInt64Seconds(step));
  for (const MarketSeries& one : all) {
    const PriceSeriesView values = one.reading.series.view();
    if (std::max(step, values.step) % std::min(step, values.step) != absl::ZeroDuration()) {
      return FieldError("--step", "is required, as ", one.Label(), " has a step of ",
                        absl::FormatDuration(values.step), ", which does not fit another's of ",
                        absl::FormatDuration(step));
    }
    if (one.name.empty()) {
      AddSegments(values, values.step / step, history.mutable_segments());
      continue;
    }
    v1::PriceHistory::Series& named = *history.add_series();
    named.set_name(one.name);
    named.set_driver(one.driver);
    if (one.published_at)
      named.mutable_published_at()->set_seconds(absl::ToInt64Seconds(*one.published_at));
    if (values.step != step) named.mutable_step()->set_seconds(absl::ToInt64Seconds(values.step));
    AddSegments(values, 1, named.mutable_segments());
  }
  return history;
}

}  // namespace storval::cli
