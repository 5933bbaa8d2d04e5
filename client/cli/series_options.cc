#include "client/cli/series_options.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <map>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "client/cli/doubts.h"
#include "client/cli/price_summary.h"
#include "client/cli/text.h"
#include "client/prices/units.h"
#include "core/base/field_checker.h"

namespace storval::cli {
namespace {

// A series, and where --series says that it is.
struct WantedSeries {
  MarketSeries series;
  std::vector<std::string> paths;
  std::vector<std::string> columns;
};

std::optional<prices::Direction> DirectionOf(v1::Auction::Product product) {
  if (product == v1::Auction::RESERVE_UP) return prices::Direction::kUp;
  if (product == v1::Auction::RESERVE_DOWN) return prices::Direction::kDown;
  if (product == v1::Auction::RESERVE_SYMMETRIC) return prices::Direction::kBoth;
  return std::nullopt;
}

absl::StatusOr<MarketSeries> ParseDriver(const std::string& word) {
  const size_t at = word.rfind('@');
  MarketSeries driver{.name = word.substr(0, at), .driver = true};
  bool valid = !driver.name.empty();
  if (at != std::string::npos) {
    const std::vector<std::string> parts = absl::StrSplit(word.substr(at + 1), ':');
    uint32_t hours = 0;
    uint32_t minutes = 0;
    valid = valid && parts.size() == 2 && absl::SimpleAtoi(parts[0], &hours) &&
            parts[1].size() == 2 && absl::SimpleAtoi(parts[1], &minutes) && minutes < 60;
    driver.published_at = absl::Hours(hours) + absl::Minutes(minutes);
  }
  if (valid && driver.published_at <= absl::Hours(24)) return driver;
  return FieldError("--driver", "is \"", Printable(word),
                    "\", must be COLUMN, or COLUMN@HH:MM with a time from 00:00 to 24:00");
}

absl::StatusOr<std::vector<WantedSeries>> NamedSeries(const v1::Market& market,
                                                      const std::vector<std::string>& drivers) {
  std::vector<WantedSeries> wanted;
  for (int index = 0; const v1::Auction& auction : market.auctions()) {
    const std::string path = Indexed("market.auctions", index++);
    if (!auction.prices().empty()) continue;
    if (auction.name().empty()) return FieldError(path + ".name", "is required");
    wanted.push_back({{.name = auction.name(), .reserve = DirectionOf(auction.product())}});
  }
  for (const std::string& word : drivers) {
    STORVAL_ASSIGN_OR_RETURN(MarketSeries driver, ParseDriver(word));
    for (const WantedSeries& other : wanted) {
      if (other.series.name != driver.name) continue;
      return FieldError("--driver", other.series.Label(), " is in the history already");
    }
    wanted.push_back({std::move(driver)});
  }
  return wanted;
}

// A name may hold "=", and a file or a column ":", so the names and the files that exist decide.
absl::Status AssignSource(const std::string& word, std::vector<WantedSeries>& wanted) {
  WantedSeries* named = nullptr;
  std::vector<std::string> names;
  for (WantedSeries& one : wanted) {
    names.push_back("\"" + Printable(one.series.name) + "\"");
    if (absl::StartsWith(word, one.series.name + "=") &&
        (named == nullptr || one.series.name.size() > named->series.name.size())) {
      named = &one;
    }
  }
  if (named == nullptr && absl::StrContains(word, '=')) {
    return FieldError("--series", "\"", Printable(word.substr(0, word.find('='))),
                      "\" is neither an auction without prices nor a --driver; there are ",
                      names.empty() ? "none" : absl::StrJoin(names, ", "));
  }
  const std::string place = named ? word.substr(named->series.name.size() + 1) : "";
  size_t colon = place.rfind(':');
  for (size_t at = place.find(':'); at != std::string::npos; at = place.find(':', at + 1)) {
    if (access(place.substr(0, at).c_str(), F_OK) == 0) colon = at;
  }
  if (named == nullptr || colon == std::string::npos || colon == 0 || colon + 1 == place.size())
    return FieldError("--series", "is \"", Printable(word), "\", must be NAME=FILE:COLUMN");
  named->paths.push_back(place.substr(0, colon));
  named->columns.push_back(place.substr(colon + 1));
  return absl::OkStatus();
}

// Puts the spot price first if it is to be read, and checks that series and files match up.
absl::Status AddSpot(const PriceFileOptions& files, absl::string_view flag, bool trades_spot,
                     std::vector<WantedSeries>& wanted) {
  const auto is_taken = [&](const std::string& path) {
    return std::ranges::any_of(wanted, [&](const WantedSeries& one) {
      return one.paths.empty() || std::ranges::count(one.paths, path) > 0;
    });
  };
  const bool no_prices = wanted.empty() || wanted[0].series.driver;
  if (trades_spot || no_prices || files.names_column()) {
    // A guess could take another series' column.
    if (!files.names_column() && std::ranges::any_of(files.paths(), is_taken)) {
      return FieldError("--column", "must name the spot price among the other series' columns",
                        no_prices ? ""
                                  : "; a site that trades in auctions only needs "
                                    "market.spot_limit_mw=0 instead");
    }
    wanted.insert(wanted.begin(), WantedSeries());
  }
  if (const auto idle = std::ranges::find_if_not(files.paths(), is_taken);
      idle != files.paths().end())
    return FieldError(flag, "nothing is taken from ", *idle, ", as --series names other files");
  for (const WantedSeries& one : wanted) {
    if (files.has_files() || !one.paths.empty()) continue;
    return FieldError(flag, "is required, for ", one.series.Label(),
                      one.series.name.empty() ? "" : ", unless --series gives that");
  }
  return absl::OkStatus();
}

prices::ReadOptions OptionsFor(const WantedSeries& wanted, prices::ReadOptions options) {
  const MarketSeries& series = wanted.series;
  if (series.name.empty()) return options;
  options.driver = series.driver;
  options.reserve = series.reserve;
  if (!wanted.paths.empty()) {
    options.column_flag = "--series";
    options.column_by_file = wanted.columns;
  } else if (series.driver) {
    options.column_flag = "--driver";
    options.column = series.name;
  } else {
    options.auction = series.name;
  }
  return options;
}

// Those of `wanted` that are in the same files.
absl::Status ReadTogether(const PriceFileOptions& files, absl::string_view flag,
                          const std::vector<prices::PriceFile>& contents,
                          const std::vector<WantedSeries*>& wanted) {
  STORVAL_ASSIGN_OR_RETURN(prices::ReadOptions common, files.ToReadOptions());
  // The other options describe one publisher's layout.
  const bool foreign =
      files.has_files() && std::ranges::any_of(contents, [&](const prices::PriceFile& file) {
        return std::ranges::count(files.paths(), file.name) == 0;
      });
  if (foreign) common = {.time_zone = common.time_zone, .step = common.step};
  std::vector<prices::ReadOptions> options;
  options.reserve(wanted.size());
  for (const WantedSeries* one : wanted) options.push_back(OptionsFor(*one, common));
  absl::StatusOr<std::vector<prices::Reading>> readings = prices::ReadColumns(contents, options);
  if (!readings.ok()) {
    const auto advises = [&](const char* option) {
      return absl::StrContains(readings.status().message(), option);
    };
    constexpr std::array kOptions = {"--where",   "--time-column", "--stamps",  "--date",
                                     "--decimal", "--unit",        "--encoding"};
    if (!foreign || std::ranges::none_of(kOptions, advises)) return readings.status();
    return absl::InvalidArgumentError(
        absl::StrCat(readings.status().message(), "\nBeside ", flag,
                     ", a file of --series takes only --time-zone and --step. For other options, "
                     "convert it with `storval prices FILE --csv`."));
  }
  for (int i = 0; i < wanted.size(); ++i) wanted[i]->series.reading = std::move((*readings)[i]);
  return absl::OkStatus();
}

absl::Status CheckCurrencies(const std::vector<MarketSeries>& all, absl::string_view flag) {
  const MarketSeries* first = nullptr;
  for (const MarketSeries& series : all) {
    const std::string& currency = series.reading.currency;
    if (series.driver || currency.empty()) continue;
    if (first == nullptr || prices::SignStandsFor(first->reading.currency, currency))
      first = &series;
    const std::string& other = first->reading.currency;
    if (currency == other || prices::SignStandsFor(currency, other)) continue;
    return FieldError(flag, series.Label(), " is in ", Printable(currency), ", but ",
                      first->Label(), " in ", Printable(other));
  }
  return absl::OkStatus();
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

std::string MarketSeries::Label() const {
  if (name.empty()) return "the spot market";
  return absl::StrCat(driver ? "the driver \"" : "the auction \"", Printable(name), "\"");
}

void SeriesOptions::Declare(Options& options) {
  options.Heading("Price files");
  options.Add("--series", "NAME=FILE:COLUMN",
              "Where an auction or a driver is, if not in the column of its name.", &sources_);
  options.Add("--driver", "COLUMN[@HH:MM]",
              "A series that helps to forecast, and when it is published on the day before.",
              &drivers_);
  options.Heading("Options");
}

absl::StatusOr<std::vector<MarketSeries>> SeriesOptions::Read(const PriceFileOptions& files,
                                                              absl::string_view flag,
                                                              const v1::Market& market) const {
  STORVAL_RETURN_IF_ERROR(files.ToReadOptions().status());
  STORVAL_ASSIGN_OR_RETURN(std::vector<WantedSeries> wanted, NamedSeries(market, drivers_));
  for (const std::string& word : sources_) STORVAL_RETURN_IF_ERROR(AssignSource(word, wanted));
  STORVAL_RETURN_IF_ERROR(AddSpot(files, flag, TradesSpot(market), wanted));
  std::map<std::vector<std::string>, std::vector<WantedSeries*>> by_files;
  for (WantedSeries& one : wanted)
    by_files[one.paths.empty() ? files.paths() : one.paths].push_back(&one);
  for (const auto& [paths, together] : by_files) {
    STORVAL_ASSIGN_OR_RETURN(const std::vector<prices::PriceFile> contents,
                             files.For(paths).ReadBytes());
    STORVAL_RETURN_IF_ERROR(ReadTogether(files, flag, contents, together));
  }
  std::vector<MarketSeries> all;
  all.reserve(wanted.size());
  for (WantedSeries& one : wanted) all.push_back(std::move(one.series));
  STORVAL_RETURN_IF_ERROR(CheckCurrencies(all, flag));
  return all;
}

void ReportReadings(const std::vector<MarketSeries>& series, Session& session,
                    google::protobuf::RepeatedPtrField<v1::Doubt>* doubts) {
  const auto energy = std::ranges::find_if(
      series, [](const MarketSeries& one) { return !one.reserve && !one.driver; });
  session.set_prices(SummaryOf((energy == series.end() ? series[0] : *energy).reading));
  for (const MarketSeries& one : series) {
    for (const std::string& warning : one.reading.remarks.warnings) {
      const auto has_it = [&](const MarketSeries& other) {
        return std::ranges::count(other.reading.remarks.warnings, warning) > 0;
      };
      if (&*std::ranges::find_if(series, has_it) != &one) continue;
      std::vector<std::string> labels;
      for (const MarketSeries& other : series) {
        if (has_it(other)) labels.push_back(other.Label());
      }
      const bool of_all = labels.size() == series.size();
      AddDoubt(kPriceFileCode,
               of_all ? warning : absl::StrCat("For ", absl::StrJoin(labels, ", "), ": ", warning),
               doubts);
    }
  }
}

}  // namespace storval::cli
