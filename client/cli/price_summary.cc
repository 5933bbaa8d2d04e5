#include "client/cli/price_summary.h"

#include <algorithm>

#include "client/cli/text.h"

namespace storval::cli {
namespace {

google::protobuf::Timestamp IntervalStart(const PriceSeriesView& series, int index) {
  google::protobuf::Timestamp time;
  time.set_seconds(absl::ToUnixSeconds(series.StartOf(index)));
  return time;
}

}  // namespace

v1::PriceReading SummaryOf(const prices::Reading& reading) {
  const PriceSeriesView series = reading.series.view();
  v1::PriceReading summary;
  summary.mutable_step()->set_seconds(absl::ToInt64Seconds(series.step));
  *summary.mutable_first() = IntervalStart(series, 0);
  *summary.mutable_last() = IntervalStart(series, series.size() - 1);
  summary.set_count(series.CountPriced());
  summary.set_min(series.prices[0].value_or(0));
  summary.set_max(summary.min());
  double sum = 0;
  for (const std::optional<double>& price : series.prices) {
    if (!price) continue;
    sum += *price;
    summary.set_negative(summary.negative() + (*price < 0));
    summary.set_min(std::min(summary.min(), *price));
    summary.set_max(std::max(summary.max(), *price));
  }
  summary.set_mean(sum / summary.count());
  for (const PriceRun& run : SplitAtGaps(series)) {
    if (run.priced) continue;
    v1::PriceReading::Gap& gap = *summary.add_gaps();
    *gap.mutable_start() = IntervalStart(series, run.first);
    gap.set_count(run.count);
  }
  for (const std::string& note : reading.remarks.notes) summary.add_notes(note);
  for (const std::string& warning : reading.remarks.warnings) {
    summary.add_warnings(warning);
    summary.add_warning_codes(kPriceFileCode);
  }
  summary.set_currency(reading.currency);
  summary.set_unit(reading.unit);
  return summary;
}

const char* PerUnit(const v1::PriceReading& summary) {
  return summary.unit() == prices::kPerMwAndHour ? " per MW and hour" : " per MWh";
}

std::string DescribeUnit(const v1::PriceReading& summary) {
  const std::string& unit = summary.unit();
  const bool converted = !unit.empty() && unit != "MWh" && unit != prices::kPerMwAndHour;
  return absl::StrCat(
      summary.currency().empty() ? "an unnamed currency" : Printable(summary.currency()),
      PerUnit(summary), unit.empty() ? " (assumed)" : "",
      converted ? ", converted from " + unit : "");
}

}  // namespace storval::cli
