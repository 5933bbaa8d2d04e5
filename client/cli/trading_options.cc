#include "client/cli/trading_options.h"

#include "client/cli/text.h"

namespace storval::cli {

void TradingOptions::Declare(Options& options, const std::string& to_help) {
  request_.DeclareWithoutPrices(options, "REQUEST",
                                "A ValueRequest as JSON. Its spot model is not used.");
  options.Add("--to", "DATE", to_help, &to_);
  options.Add("--refit", "DURATION", "How often the model is fitted again.", &refit_);
  options.Add("--replan", "DURATION", "How often a new policy is trained.", &replan_);
  options.Add("--look-ahead", "DURATION", "How far each policy looks beyond its use.",
              &look_ahead_);
  files_.DeclareAsOption(
      options, "The prices to fit and to trade at. An auction takes the column of its name.");
  series_.Declare(options);
  calibration_.Declare(options);
}

absl::Status TradingOptions::ReadSite(v1::ValueRequest& site) {
  STORVAL_RETURN_IF_ERROR(request_.Read(&site));
  v1::Horizon& horizon = *site.mutable_horizon();
  if (horizon.time_zone().empty()) horizon.set_time_zone(files_.named_time_zone());
  // The service refuses a zone that it does not know.
  zone_ = prices::ParseTimeZone(horizon.time_zone()).value_or(absl::UTCTimeZone());
  return absl::OkStatus();
}

absl::StatusOr<google::protobuf::Timestamp> TradingOptions::ParseTime(
    absl::string_view option, const std::string& text) const {
  absl::Time time;
  for (const char* clock : {"", "%ET%H:%M", " %H:%M", "%ET%H:%M:%E*S", " %H:%M:%E*S"}) {
    for (const char* offset : {"", " %Ez"}) {
      if ((*clock == 0 && *offset != 0) ||
          !absl::ParseTime(absl::StrCat("%Y-%m-%d", clock, offset), text, zone_, &time, nullptr) ||
          time < absl::UnixEpoch() || time > absl::FromUnixSeconds(int64_t{1} << 37))
        continue;
      google::protobuf::Timestamp parsed;
      parsed.set_seconds(absl::ToUnixSeconds(time));
      if (*clock != 0 && *offset == 0 &&
          zone_.At(absl::ToCivilSecond(time, zone_)).kind == absl::TimeZone::TimeInfo::REPEATED) {
        PrintWarning(absl::StrCat(option, ": ", text, " comes twice; took ",
                                  LocalTime(parsed, zone_.name()), ". An offset chooses."));
      }
      return parsed;
    }
  }
  return FieldError(option, "is \"", Printable(text),
                    "\", must be a date such as 2025-03-01, or 2025-03-01T12:00");
}

}  // namespace storval::cli
