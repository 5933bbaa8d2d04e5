#include "client/cli/command.h"
#include "client/cli/price_history.h"
#include "client/cli/price_summary.h"
#include "client/cli/report_options.h"
#include "client/cli/spot_model_options.h"
#include "client/cli/text.h"
#include "client/json/proto_json.h"
#include "client/report/abridge.h"
#include "client/text/text_file.h"

namespace storval::cli {
namespace {

std::string DescribeForecasts(const v1::CalibrationDiagnostics& diagnostics) {
  if (diagnostics.forecasts().empty()) return "";
  Table table({"Next day's forecast", "Mean size of prices", "Mean error", "Rule of thumb's"});
  for (const v1::CalibrationDiagnostics::Forecast& forecast : diagnostics.forecasts()) {
    table.Add({forecast.name(), MoneyCell(forecast.mean_size()), MoneyCell(forecast.mean_error()),
               MoneyCell(forecast.rule_of_thumb_error())});
  }
  return "\n" + table.Text();
}

void AddDeviation(const v1::PriceModel& model, const v1::CalibrationDiagnostics& diagnostics,
                  Table& table) {
  const std::string per_step = absl::StrCat(" per ", Span(model.step()));
  table.Add({"Mean reversion", Number(model.mean_reversion(), 4) + per_step});
  if (diagnostics.has_half_life()) table.Add({"  half-life", Span(diagnostics.half_life())});
  table.Add({"Volatility", Number(model.volatility(), 4) + per_step});
  table.Add({"Seasonal share", Percent(diagnostics.seasonal_share()) + " of the variance"});
  table.Add({"Excess kurtosis",
             Number(diagnostics.residual_excess_kurtosis(), 1) + " (0 if shocks were normal)"});
  if (!diagnostics.residual_autocorrelation().empty()) {
    table.Add({"Autocorrelation", Number(diagnostics.residual_autocorrelation(0)) +
                                      " from shock to shock (0 if the model is right)"});
  }
}

std::string DescribeFit(const v1::CalibrateResponse& response, const v1::PriceReading& prices) {
  const v1::PriceModel& model = response.model();
  const v1::CalibrationDiagnostics& diagnostics = response.diagnostics();
  Table table;
  table.Add({"Method", v1::Calibration::Method_Name(model.method())});
  if (!model.has_days()) {
    table.Add(
        {"Transform", absl::StrCat(v1::MeanReverting::Transform_Name(model.transform()),
                                   model.scale() > 0 ? ", scale " + Number(model.scale()) : "")});
  }
  table.Add({"Time zone", Printable(model.time_zone())});
  table.Add({"History ends", LocalTime(model.history_end(), model.time_zone())});
  table.Add({"Prices fitted", Number(diagnostics.prices_used())});
  table.Add({"Unit", DescribeUnit(prices)});
  if (!model.has_days()) AddDeviation(model, diagnostics, table);
  if (model.days().has_spread()) {
    const std::string& followed = diagnostics.day_ahead_series();
    table.Add({"Spot price follows", followed.empty() ? "a forecast of it" : followed});
  }
  for (const v1::PriceModel::TrackRecord& record : model.track_record()) {
    table.Add(
        {absl::StrCat("Earned over ", record.length().seconds() / 86400, " d"),
         absl::StrCat(Number(record.error().low(), 2), " to ", Number(record.error().high(), 2),
                      " times the valuation, from ", record.stretches(), " stretches")});
  }
  return table.Text() + DescribeForecasts(diagnostics);
}

class CalibrateCommand : public Command {
  CommandHelp Help() const override {
    return {
        "calibrate", "Fit a price model to price files",
        "storval calibrate examples/prices.csv --time-zone Europe/Berlin --output model.json\n"
        "storval calibrate examples/prices.csv --time-zone Europe/Berlin --method paper --json"};
  }

  void Declare(Options& options) override {
    files_.DeclareAsArguments(options, /*required=*/false);
    series_.Declare(options);
    options.Add("--request", "FILE", "A ValueRequest as JSON, whose auctions are fitted too.",
                &request_path_);
    calibration_.Declare(options);
    outlook_.Declare(options);
    options.Add(
        "--market-time-zone", "ZONE",
        "The clock that the market's days follow. Default: that of --request, --time-zone, or UTC.",
        &market_time_zone_);
    options.Add("--output", "FILE", "Save the model, for --model.", &output_path_);
    page_.Declare(options);
  }

  absl::Status Run(Session& session) override {
    v1::CalibrateRequest request;
    STORVAL_ASSIGN_OR_RETURN(*request.mutable_calibration(), calibration_.ToProto());
    std::string zone = market_time_zone_;
    if (!request_path_.empty()) {
      v1::ValueRequest site;
      STORVAL_RETURN_IF_ERROR(ReadJsonFile(request_path_, &site, PrintWarning));
      *request.mutable_market() = site.market();
      if (zone.empty()) zone = site.horizon().time_zone();
    }
    request.mutable_horizon()->set_time_zone(zone.empty() ? files_.named_time_zone() : zone);
    STORVAL_ASSIGN_OR_RETURN(*request.mutable_history(),
                             ReadHistory(files_, series_, request.market(), session, "FILE"));
    STORVAL_ASSIGN_OR_RETURN(const v1::CalibrateResponse response,
                             outlook_.Calibrate(session, std::move(request)));
    if (!output_path_.empty()) {
      const absl::Status written = WriteFileBytes(output_path_, ToJson(response.model()));
      if (!written.ok()) return FieldError(output_path_, written.message());
    }
    session.Print(response, [&] { return DescribeFit(response, *session.prices()); });
    return page_.Write(session, report::Page::kCalibration,
                       report::PageData().Set("calibration", response, report::Abridged(response)));
  }

  PriceFileOptions files_;
  SeriesOptions series_;
  std::string request_path_;
  CalibrationOptions calibration_;
  OutlookOptions outlook_;
  std::string market_time_zone_;
  std::string output_path_;
  ReportOptions page_;
};

}  // namespace

std::unique_ptr<Command> MakeCalibrateCommand() { return std::make_unique<CalibrateCommand>(); }

}  // namespace storval::cli
