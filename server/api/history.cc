#include "server/api/history.h"

#include "core/base/field_checker.h"
#include "server/api/value.h"

namespace storval::api {
namespace {

using Segments = google::protobuf::RepeatedPtrField<v1::PriceHistory::Segment>;

// `room` is how many more intervals the history may hold.
absl::StatusOr<PriceSeries> ReadSegments(const google::protobuf::Duration& step,
                                         const Segments& segments, int64_t& room) {
  PriceSeries series;
  STORVAL_ASSIGN_OR_RETURN(series.step, ReadDuration("step", step));
  STORVAL_RETURN_IF_ERROR(ValidateModelStep("step", series.step));
  const int64_t most = std::min<int64_t>(room, kMostPriceIntervals);
  for (int i = 0; i < segments.size(); ++i) {
    const v1::PriceHistory::Segment& segment = segments[i];
    FieldChecker check(Indexed("segments", i));
    STORVAL_ASSIGN_OR_RETURN(const absl::Time start,
                             ReadTime(check.Path("start"), segment.start()));
    if (i == 0) series.start = start;
    absl::Duration off_grid;
    const int64_t first = absl::IDivDuration(start - series.start, series.step, &off_grid);
    check.Require(segment.has_start(), "start", "is required");
    check.Require(off_grid == absl::ZeroDuration(), "start",
                  "must be a whole number of steps after the first");
    check.Require(first >= std::ssize(series.prices), "start",
                  "lies before the end of the segment before");
    check.Require(first + segment.prices_size() <= most, "prices", "must end within ", most,
                  " steps of the history's start");
    check.Require(!segment.prices().empty(), "prices", "must have at least one");
    check.Numbers("prices", {segment.prices().data(), static_cast<size_t>(segment.prices_size())},
                  kAnyNumber);
    STORVAL_RETURN_IF_ERROR(check.status());
    series.prices.resize(first);
    series.prices.insert(series.prices.end(), segment.prices().begin(), segment.prices().end());
  }
  if (absl::ToCivilYear(series.view().end(), absl::UTCTimeZone()).year() > 9000) {
    return FieldError("segments", "must end by the year 9000");
  }
  room -= std::ssize(series.prices);
  return series;
}

}  // namespace

absl::Status ReadHistory(const v1::PriceHistory& proto, TradingSettings& settings) {
  int64_t room = kMostHistoryValues;
  STORVAL_ASSIGN_OR_RETURN(settings.history, ReadSegments(proto.step(), proto.segments(), room));
  for (const v1::PriceHistory::Series& given : proto.series()) {
    const std::string path = Indexed("series", settings.series.size());
    NamedSeries& series = settings.series.emplace_back();
    series.name = given.name();
    series.driver = given.driver();
    STORVAL_ASSIGN_OR_RETURN(
        series.values, Under(path, ReadSegments(given.has_step() ? given.step() : proto.step(),
                                                given.segments(), room)));
    STORVAL_RETURN_IF_ERROR(ReadIfSet(path + ".published_at", given.has_published_at(),
                                      given.published_at(), series.published_at));
  }
  return ReadDoubts("doubts", proto.doubts(), settings.request.doubts);
}

absl::StatusOr<ValuationRequest> ReadTradedSite(v1::ValueRequest proto) {
  *proto.mutable_horizon()->mutable_start() = ToProto(absl::UnixEpoch());
  *proto.mutable_horizon()->mutable_period() = ToProto(absl::Hours(1));
  proto.mutable_market()->clear_spot();
  proto.mutable_market()->mutable_spot()->mutable_known_prices();
  return FromProto(proto);
}

}  // namespace storval::api
