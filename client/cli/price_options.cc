#include "client/cli/price_options.h"

#include <initializer_list>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "client/cli/text.h"
#include "client/text/text_file.h"

namespace storval::cli {
namespace {

// Nothing if the option was not given.
template <typename T>
absl::StatusOr<std::optional<T>> ChoiceOf(
    absl::string_view option, const std::string& word,
    std::initializer_list<std::pair<const char*, T>> choices) {
  if (word.empty()) return std::nullopt;
  std::string names;
  for (const auto& [name, value] : choices) {
    if (absl::EqualsIgnoreCase(word, name)) return value;
    absl::StrAppend(&names, names.empty() ? "" : ", ", name);
  }
  return FieldError(option, "is \"", Printable(word), "\", must be one of ", names);
}

}  // namespace

void PriceFileOptions::DeclareAsArguments(Options& options, bool required) {
  options.Positional("FILE", "Price files to join: CSV, TSV, xlsx, XML, JSON or zip.", &paths_)
      .ManyWords()
      .Required(required);
  DeclareReading(options);
}

void PriceFileOptions::DeclareAsOption(Options& options, const std::string& help) {
  options.Heading("Price files");
  options.Add("--prices", "FILE...", help, &paths_).ManyWords();
  DeclareReading(options);
}

void PriceFileOptions::DeclareReading(Options& options) {
  options.Heading("Price files");
  options.Add("--column", "NAME", "The price column: its name, or a unique part of it.", &column_);
  options.Add("--where", "COLUMN=VALUE", "Keep only such rows; sheet=NAME picks a sheet.",
              &conditions_);
  options.Add("--time-column", "NAME", "The column of times. Repeat it for a date and an hour.",
              &time_columns_);
  options.Add("--time-zone", "ZONE", "For times without one, such as Europe/Berlin or UTC+10.",
              &time_zone_);
  options.Add("--stamps", "start|end", "Which edge of its interval a time marks.", &stamps_);
  options.Add("--step", "DURATION", "Pick the series with this step, or else resample to it.",
              &step_);
  options.Add("--date-order", "dmy|mdy|ymd", "How to read a date such as 01/02/2025.",
              &date_order_);
  options.Add("--decimal", "point|comma", "How to read a number such as 1,234.", &decimal_);
  options.Add("--unit", "MWh|kWh|ct/kWh", "What the prices are per, where the file does not say.",
              &unit_);
  options.Add("--date", "YYYY-MM-DD", "The day of a table that has only times of day.", &date_);
  options.Add("--encoding", "NAME", "Of text that is not Unicode, such as CP1250.", &encoding_);
  options.Heading("Options");
}

bool PriceFileOptions::used() const {
  return has_files() || step_ || !conditions_.empty() || !time_columns_.empty() ||
         !absl::StrCat(column_, time_zone_, stamps_, date_order_, decimal_, unit_, date_, encoding_)
              .empty();
}

PriceFileOptions PriceFileOptions::For(std::vector<std::string> paths) const {
  PriceFileOptions options = *this;
  options.paths_ = std::move(paths);
  return options;
}

std::string PriceFileOptions::named_time_zone() const {
  const std::optional<absl::TimeZone> zone = prices::ParseTimeZone(time_zone_);
  return zone && zone->name() == time_zone_ ? time_zone_ : "";
}

absl::StatusOr<prices::ReadOptions> PriceFileOptions::ToReadOptions() const {
  using prices::DateOrder;
  using prices::DecimalMark;
  using prices::StampEdge;
  prices::ReadOptions read{
      .column = column_, .time_columns = time_columns_, .step = step_, .encoding = encoding_};
  if (!encoding_.empty() && !IsKnownEncoding(encoding_)) {
    return FieldError("--encoding", "is \"", Printable(encoding_),
                      "\", must be one that `iconv -l` lists");
  }
  if (!date_.empty() && !absl::ParseCivilTime(date_, &read.date.emplace())) {
    return FieldError("--date", "is \"", Printable(date_), "\", must be a date such as 2025-03-01");
  }
  for (const std::string& condition : conditions_) {
    if (!absl::StrContains(condition, '='))
      return FieldError("--where", "is \"", Printable(condition), "\", must be COLUMN=VALUE");
    const std::pair<std::string, std::string> parts =
        absl::StrSplit(condition, absl::MaxSplits('=', 1));
    read.where.push_back({parts.first, parts.second});
  }
  if (!time_zone_.empty()) {
    read.time_zone = prices::ParseTimeZone(time_zone_);
    if (!read.time_zone) {
      return FieldError(
          "--time-zone", "is \"", Printable(time_zone_),
          "\", must be an IANA name such as Europe/Berlin or an offset such as UTC+10");
    }
  }
  STORVAL_ASSIGN_OR_RETURN(
      read.stamps, ChoiceOf<StampEdge>("--stamps", stamps_,
                                       {{"start", StampEdge::kStart}, {"end", StampEdge::kEnd}}));
  STORVAL_ASSIGN_OR_RETURN(read.date_order,
                           ChoiceOf<DateOrder>("--date-order", date_order_,
                                               {{"dmy", DateOrder::kDayMonthYear},
                                                {"mdy", DateOrder::kMonthDayYear},
                                                {"ymd", DateOrder::kYearMonthDay}}));
  STORVAL_ASSIGN_OR_RETURN(
      read.decimal_mark,
      ChoiceOf<DecimalMark>("--decimal", decimal_,
                            {{"point", DecimalMark::kPoint}, {"comma", DecimalMark::kComma}}));
  STORVAL_ASSIGN_OR_RETURN(
      read.factor_to_mwh,
      ChoiceOf<double>("--unit", unit_, {{"MWh", 1}, {"kWh", 1000}, {"ct/kWh", 10}}));
  return read;
}

absl::StatusOr<std::vector<prices::PriceFile>> PriceFileOptions::ReadBytes() const {
  std::vector<prices::PriceFile> files;
  for (const std::string& path : paths_) {
    absl::StatusOr<std::string> bytes = ReadFileBytes(path);
    if (!bytes.ok()) return FieldError(path, bytes.status().message());
    files.push_back({path, *std::move(bytes)});
  }
  return files;
}

absl::StatusOr<prices::Reading> PriceFileOptions::Read() const {
  STORVAL_ASSIGN_OR_RETURN(const prices::ReadOptions options, ToReadOptions());
  STORVAL_ASSIGN_OR_RETURN(const std::vector<prices::PriceFile> files, ReadBytes());
  return prices::ReadPrices(files, options);
}

void CalibrationOptions::Declare(Options& options) {
  options.Heading("Price model");
  options.Add("--method", "NAME",
              "adaptive, paper, auction-prices or real-time. Default: what fits the markets.",
              &method_);
  options.Add("--transform", "identity|logarithm|asinh", "What is modelled in place of the price.",
              &transform_);
  options.Heading("Options");
}

absl::StatusOr<v1::Calibration> CalibrationOptions::ToProto() const {
  using Method = v1::Calibration;
  using Process = v1::MeanReverting;
  STORVAL_ASSIGN_OR_RETURN(const auto method,
                           ChoiceOf<Method::Method>("--method", method_,
                                                    {{"adaptive", Method::ADAPTIVE},
                                                     {"paper", Method::PAPER},
                                                     {"auction-prices", Method::AUCTION_PRICES},
                                                     {"real-time", Method::REAL_TIME}}));
  STORVAL_ASSIGN_OR_RETURN(const auto transform,
                           ChoiceOf<Process::Transform>("--transform", transform_,
                                                        {{"identity", Process::IDENTITY},
                                                         {"logarithm", Process::LOGARITHM},
                                                         {"asinh", Process::ASINH}}));
  v1::Calibration calibration;
  if (method) calibration.set_method(*method);
  if (transform) calibration.set_transform(*transform);
  return calibration;
}

}  // namespace storval::cli
