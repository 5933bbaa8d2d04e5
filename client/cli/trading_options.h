#pragma once

#include <optional>
#include <string>

#include "client/cli/price_history.h"
#include "client/cli/request_options.h"

namespace storval::cli {

// What `backtest` and `plan` share: the site, the history, and how it is traded.
class TradingOptions {
 public:
  void Declare(Options& options, const std::string& to_help);

  // For a BacktestRequest or a PlanRequest. Reads all but the history, which is slow.
  template <typename Request>
  absl::Status Read(Request& request) {
    STORVAL_RETURN_IF_ERROR(ReadSite(*request.mutable_request()));
    if (!to_.empty()) {
      STORVAL_ASSIGN_OR_RETURN(*request.mutable_end(), ParseTime("--to", to_));
    }
    if (refit_) request.mutable_refit_interval()->set_seconds(absl::ToInt64Seconds(*refit_));
    if (replan_) request.mutable_replan_interval()->set_seconds(absl::ToInt64Seconds(*replan_));
    if (look_ahead_) request.mutable_look_ahead()->set_seconds(absl::ToInt64Seconds(*look_ahead_));
    STORVAL_ASSIGN_OR_RETURN(*request.mutable_calibration(), calibration_.ToProto());
    return absl::OkStatus();
  }

  absl::StatusOr<v1::PriceHistory> History(const v1::ValueRequest& site, Session& session) const {
    return ReadHistory(files_, series_, site.market(), session);
  }

  // The request's clock, once that is read.
  const absl::TimeZone& zone() const { return zone_; }
  // A date, or a date and time, on that clock unless it has an offset.
  absl::StatusOr<google::protobuf::Timestamp> ParseTime(absl::string_view option,
                                                        const std::string& text) const;

 private:
  absl::Status ReadSite(v1::ValueRequest& site);

  RequestOptions request_;
  PriceFileOptions files_;
  SeriesOptions series_;
  CalibrationOptions calibration_;
  std::string to_;
  std::optional<absl::Duration> refit_;
  std::optional<absl::Duration> replan_;
  std::optional<absl::Duration> look_ahead_;
  absl::TimeZone zone_;
};

}  // namespace storval::cli
