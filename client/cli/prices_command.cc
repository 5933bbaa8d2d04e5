#include <algorithm>

#include "client/cli/command.h"
#include "client/cli/price_options.h"
#include "client/cli/text.h"

namespace storval::cli {
namespace {

google::protobuf::Timestamp IntervalStart(const PriceSeriesView& series, int index) {
  google::protobuf::Timestamp time;
  time.set_seconds(absl::ToUnixSeconds(series.StartOf(index)));
  return time;
}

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
  for (const std::string& warning : reading.remarks.warnings) summary.add_warnings(warning);
  return summary;
}

std::string DescribeReading(const v1::PriceReading& summary, const std::string& zone) {
  constexpr int kMostGapsShown = 10;
  std::string text;
  for (const std::string& note : summary.notes()) absl::StrAppend(&text, Printable(note), "\n");
  Table table;
  table.Add({"Step", Span(summary.step())});
  table.Add({"First interval", LocalTime(summary.first(), zone)});
  table.Add({"Last interval", LocalTime(summary.last(), zone)});
  table.Add({"Prices", absl::StrCat(Number(summary.count()), ", of which ",
                                    Number(summary.negative()), " are negative")});
  table.Add({"Mean", absl::StrCat(Money(summary.mean()), " per MWh")});
  table.Add({"Range", absl::StrCat(Money(summary.min()), " to ", Money(summary.max()))});
  table.Add({"Gaps", summary.gaps().empty() ? "none" : Number(summary.gaps_size())});
  for (int i = 0; i < std::min(summary.gaps_size(), kMostGapsShown); ++i) {
    table.Add({"", absl::StrCat(summary.gaps(i).count(), " interval(s) from ",
                                LocalTime(summary.gaps(i).start(), zone))});
  }
  if (summary.gaps_size() > kMostGapsShown) table.Add({"", "--json lists the rest"});
  return absl::StrCat(text, "\n", table.Text());
}

std::string CleanCsv(const PriceSeriesView& series) {
  Table table({"time", "price"});
  for (int i = 0; i < series.size(); ++i) {
    const std::optional<double> price = series.prices[i];
    table.Add({absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", series.StartOf(i), absl::UTCTimeZone()),
               price ? Table::Cell(*price) : Table::Cell("")});
  }
  return table.Csv();
}

class PricesCommand : public Command {
  CommandHelp Help() const override {
    return {"prices", "Show how price files are read",
            "storval prices examples/prices.csv\n"
            "storval prices examples/prices.csv --step 24h --csv"};
  }

  void Declare(Options& options) override {
    files_.DeclareAsArguments(options);
    options.Flag("--csv", "Print the prices as time,price, with interval starts in UTC.", &csv_);
  }

  absl::Status Run(Session& session) override {
    STORVAL_ASSIGN_OR_RETURN(const prices::Reading reading, files_.Read());
    const v1::PriceReading summary = SummaryOf(reading);
    const std::string zone = files_.named_time_zone();
    session.Print(summary, [&] {
      return csv_ ? CleanCsv(reading.series.view())
                  : DescribeReading(summary, zone.empty() ? "UTC" : zone);
    });
    return absl::OkStatus();
  }

  PriceFileOptions files_;
  bool csv_ = false;
};

}  // namespace

std::unique_ptr<Command> MakePricesCommand() { return std::make_unique<PricesCommand>(); }

}  // namespace storval::cli
