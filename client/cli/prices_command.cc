#include <algorithm>

#include "client/cli/command.h"
#include "client/cli/price_options.h"
#include "client/cli/price_summary.h"
#include "client/cli/text.h"

namespace storval::cli {
namespace {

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
  table.Add({"Unit", DescribeUnit(summary)});
  table.Add({"Mean", absl::StrCat(Money(summary.mean()), PerUnit(summary))});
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
