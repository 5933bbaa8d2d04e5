#include "client/cli/spot_model_options.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "client/cli/doubts.h"
#include "client/cli/known_prices.h"
#include "client/cli/price_history.h"
#include "client/cli/price_summary.h"
#include "client/cli/progress.h"
#include "client/cli/text.h"
#include "client/json/proto_json.h"
#include "client/prices/quotes.h"
#include "client/text/text_file.h"

namespace storval::cli {
namespace {

absl::StatusOr<v1::PeakHours> ParsePeakHours(const std::string& text) {
  const std::vector<std::string> parts = absl::StrSplit(text, absl::ByAnyChar("-/"));
  std::vector<int> numbers(3);
  bool valid = parts.size() == 2 || parts.size() == 3;
  for (int i = 0; valid && i < parts.size(); ++i) valid = absl::SimpleAtoi(parts[i], &numbers[i]);
  if (!valid) {
    return FieldError("--peak-hours", "is \"", Printable(text),
                      "\", must be such as 8-20, or 6-22/6 for six days a week");
  }
  v1::PeakHours hours;
  hours.set_start_hour(numbers[0]);
  hours.set_end_hour(numbers[1]);
  hours.set_days_per_week(numbers[2]);
  return hours;
}

std::string DescribeModel(const v1::PriceModel& model, bool chosen_by_service) {
  std::string text = v1::Calibration::Method_Name(model.method());
  if (!model.has_days()) {
    absl::StrAppend(&text, " with ", v1::MeanReverting::Transform_Name(model.transform()));
  }
  if (chosen_by_service) {
    text += model.method() == v1::Calibration::AUCTION_PRICES ? ", as the site bids in auctions"
            : model.method() == v1::Calibration::REAL_TIME
                ? ", as the spot price has drivers"
                : ", as the history is the spot price alone";
  }
  return absl::StrCat(text, ", on prices up to ",
                      LocalTime(model.history_end(), model.time_zone()));
}

}  // namespace

void OutlookOptions::Declare(Options& options) {
  options.Heading("Price model");
  options.Add("--forward", "FILE", "Forward quotes to meet: delivery,load,price.", &forward_path_);
  options.Add("--peak-hours", "FROM-TO[/DAYS]", "Of those quotes. Default: 8-20/5.", &peak_hours_);
  options.Flag("--no-model-range", "Fit more quickly, without trying past valuations.",
               &no_model_range_);
  options.Heading("Options");
}

absl::StatusOr<v1::CalibrateResponse> OutlookOptions::Calibrate(
    Session& session, v1::CalibrateRequest request) const {
  request.set_skip_model_range(no_model_range_);
  if (!peak_hours_.empty()) {
    STORVAL_ASSIGN_OR_RETURN(*request.mutable_peak_hours(), ParsePeakHours(peak_hours_));
  }
  std::vector<std::pair<std::string, std::string>> places;
  if (!forward_path_.empty()) {
    absl::StatusOr<std::string> bytes = ReadFileBytes(forward_path_);
    if (!bytes.ok()) return FieldError(forward_path_, bytes.status().message());
    STORVAL_ASSIGN_OR_RETURN(const std::vector<prices::Quote> quotes,
                             prices::ReadQuotes({forward_path_, *std::move(bytes)}));
    for (const prices::Quote& quote : quotes) {
      const std::string path = absl::StrCat("forward_quotes[", places.size() / 2, "]");
      places.emplace_back(path, absl::StrCat(forward_path_, ", line ", quote.line));
      places.emplace_back(path + ".", places.back().second + ": ");
      v1::ForwardQuote& sent = *request.add_forward_quotes();
      sent.set_delivery(quote.delivery);
      sent.set_load(static_cast<v1::ForwardQuote::Load>(v1::ForwardQuote::BASE +
                                                        static_cast<int>(quote.load)));
      sent.set_price(quote.price);
    }
  }
  STORVAL_ASSIGN_OR_RETURN(const Client client, session.Connect());
  auto fitted = WithProgress("fitting", [&] { return client.Calibrate(request); });
  if (fitted.ok()) return fitted;
  return absl::Status(fitted.status().code(),
                      absl::StrReplaceAll(fitted.status().message(), places));
}

void SpotModelOptions::Declare(Options& options) {
  files_.DeclareAsOption(options, "Fit the price model to these price files first.");
  series_.Declare(options);
  options.Heading("Price files");
  options.Add("--known-prices", "FILE",
              "Take these prices as certain, and the horizon from them. An auction takes the "
              "column of its name.",
              &known_paths_);
  options.Heading("Price model");
  options.Add("--model", "FILE", "Take the spot model from `storval calibrate --output`.",
              &model_path_);
  calibration_.Declare(options);
  outlook_.Declare(options);
}

absl::Status SpotModelOptions::Apply(Session& session, v1::ValueRequest& request) const {
  if (!used()) return absl::OkStatus();
  if (request.horizon().time_zone().empty()) {
    request.mutable_horizon()->set_time_zone(files_.named_time_zone());
  }
  if (known_paths_.empty()) return TakeFit(session, request);
  if (fits())
    return FieldError("--known-prices", "needs no model, so it takes no options that fit one");
  return TakeKnownPrices(files_.For(known_paths_), series_, session, request);
}

absl::Status SpotModelOptions::TakeFit(Session& session, v1::ValueRequest& request) const {
  v1::CalibrateRequest fit;
  if (!model_path_.empty()) {
    if (files_.used() || series_.has_files() || series_.has_drivers() || calibration_.used())
      return FieldError("--model", "is fitted already, so it takes no --prices or their options");
    STORVAL_RETURN_IF_ERROR(ReadJsonFile(model_path_, fit.mutable_model()));
  } else {
    if (!files_.has_files() && !series_.has_files())
      return FieldError("--prices", "is required with the options that read and fit price files");
    STORVAL_ASSIGN_OR_RETURN(*fit.mutable_calibration(), calibration_.ToProto());
    STORVAL_ASSIGN_OR_RETURN(*fit.mutable_history(),
                             ReadHistory(files_, series_, request.market(), session));
  }
  *fit.mutable_horizon() = request.horizon();
  *fit.mutable_market() = request.market();
  fit.mutable_market()->clear_spot();
  const v1::SpotModel& spot = request.market().spot();
  *fit.mutable_expected_prices() = spot.mean_reverting().expected_prices();
  if (spot.kind_case() != v1::SpotModel::KIND_NOT_SET) {
    AddDoubt("UNUSED_INPUT",
             fit.expected_prices().empty()
                 ? "The fitted model replaces the request's market.spot."
                 : "The request's expected_prices stay as the forward curve; the fitted model "
                   "gives the moves around them.",
             request.mutable_doubts());
  }
  STORVAL_ASSIGN_OR_RETURN(const v1::CalibrateResponse fitted,
                           outlook_.Calibrate(session, std::move(fit)));
  for (const std::string& warning : fitted.warnings()) PrintWarning(warning);
  *request.mutable_horizon() = fitted.horizon();
  *request.mutable_market()->mutable_spot() = fitted.spot();
  if (!session.json()) {
    PrintNote(absl::StrCat(
        "Price model: ",
        DescribeModel(fitted.model(), model_path_.empty() && !calibration_.names_method()),
        session.prices() ? ", in " + DescribeUnit(*session.prices()) : "", "."));
  }
  return absl::OkStatus();
}

}  // namespace storval::cli
