#include "server/api/price_model.h"

#include "core/base/field_checker.h"
#include "server/api/spot_model.h"
#include "server/api/warnings.h"

namespace storval::api {
namespace {

// The core lists the methods in the API's order, but for the unspecified one.
static_assert(static_cast<int>(CalibrationMethod::kAutomatic) == v1::Calibration::Method_MAX);

absl::StatusOr<CalibrationMethod> ReadCalibrationMethod(v1::Calibration::Method method,
                                                        CalibrationMethod unspecified) {
  if (!v1::Calibration::Method_IsValid(method)) return UnknownEnumValue("method", method);
  if (method == v1::Calibration::METHOD_UNSPECIFIED) return unspecified;
  return static_cast<CalibrationMethod>(method - 1);
}

absl::StatusOr<DayModel> ReadDays(const v1::DayModel& proto) {
  DayModel days;
  STORVAL_ASSIGN_OR_RETURN(days.start, ReadTime("start", proto.start()));
  STORVAL_ASSIGN_OR_RETURN(days.day_start, ReadDuration("day_start", proto.day_start()));
  for (const v1::DayModel::Series& series : proto.series()) {
    days.series.push_back(
        {series.auction(), VectorOf(series.prices()), VectorOf(series.forecasts())});
  }
  if (const v1::SpreadModel& spread = proto.spread(); proto.has_spread()) {
    days.spread = {spread.scale_floor(),        spread.scale_share(),
                   FromProto(spread.regimes()), VectorOf(spread.last_probabilities()),
                   VectorOf(spread.outlook()),  spread.later_shrinkage()};
  }
  return days;
}

absl::Status RefuseMeanReversion(const v1::PriceModel& proto) {
  std::vector<const google::protobuf::FieldDescriptor*> fields;
  v1::PriceModel::GetReflection()->ListFields(proto, &fields);
  for (const google::protobuf::FieldDescriptor* field : fields) {
    if (field->number() >= v1::PriceModel::kTransformFieldNumber &&
        field->number() <= v1::PriceModel::kMidnightChangesFieldNumber) {
      return FieldError(field->name(), "does not apply to a model that has days");
    }
  }
  return absl::OkStatus();
}

void WriteDays(const DayModel& days, v1::DayModel& proto) {
  *proto.mutable_start() = ToProto(days.start);
  *proto.mutable_day_start() = ToProto(days.day_start);
  for (const DayModel::Series& series : days.series) {
    v1::DayModel::Series& entry = *proto.add_series();
    entry.set_auction(series.auction);
    CopyInto(series.prices, entry.mutable_prices());
    CopyInto(series.forecasts, entry.mutable_forecasts());
  }
  if (!days.spread) return;
  v1::SpreadModel& spread = *proto.mutable_spread();
  spread.set_scale_floor(days.spread->scale_floor);
  spread.set_scale_share(days.spread->scale_share);
  *spread.mutable_regimes() = ToProto(days.spread->regimes);
  CopyInto(days.spread->last_probabilities, spread.mutable_last_probabilities());
  CopyInto(days.spread->outlook, spread.mutable_outlook());
  spread.set_later_shrinkage(days.spread->later_shrinkage);
}

}  // namespace

absl::StatusOr<CalibrationSettings> FromProto(const v1::Calibration& proto) {
  CalibrationSettings settings;
  STORVAL_ASSIGN_OR_RETURN(settings.method,
                           ReadCalibrationMethod(proto.method(), CalibrationMethod::kAutomatic));
  if (proto.transform() != v1::MeanReverting::TRANSFORM_UNSPECIFIED) {
    STORVAL_ASSIGN_OR_RETURN(settings.transform, ReadTransform("transform", proto.transform()));
  }
  return settings;
}

v1::Calibration::Method ToProto(CalibrationMethod method) {
  return static_cast<v1::Calibration::Method>(static_cast<int>(method) + 1);
}

absl::StatusOr<PriceModel> FromProto(const v1::PriceModel& proto) {
  PriceModel model{.scale = proto.scale(),
                   .annual_pattern = VectorOf(proto.annual_pattern()),
                   .weekly_pattern = VectorOf(proto.weekly_pattern()),
                   .daily_pattern = VectorOf(proto.daily_pattern()),
                   .mean_reversion = proto.mean_reversion(),
                   .volatility = proto.volatility(),
                   .deviation_scale = VectorOf(proto.deviation_scale()),
                   .last_deviation = proto.last_deviation(),
                   .outlook = VectorOf(proto.outlook()),
                   .monthly_patterns = VectorOf(proto.monthly_patterns()),
                   .midnight_changes = VectorOf(proto.midnight_changes())};
  if (!proto.has_history_end()) return FieldError("history_end", "is required");
  STORVAL_ASSIGN_OR_RETURN(model.method,
                           ReadCalibrationMethod(proto.method(), CalibrationMethod::kAdaptive));
  STORVAL_ASSIGN_OR_RETURN(model.step, ReadDuration("step", proto.step()));
  STORVAL_ASSIGN_OR_RETURN(model.time_zone, ReadTimeZone("time_zone", proto.time_zone()));
  STORVAL_ASSIGN_OR_RETURN(model.history_end, ReadTime("history_end", proto.history_end()));
  if (FitsDays(model.method) != proto.has_days())
    return FieldError("days", "is for the methods AUCTION_PRICES and REAL_TIME, which require it");
  if (proto.has_days()) {
    STORVAL_RETURN_IF_ERROR(RefuseMeanReversion(proto));
    STORVAL_ASSIGN_OR_RETURN(model.days, Under("days", ReadDays(proto.days())));
  } else {
    STORVAL_ASSIGN_OR_RETURN(model.transform, ReadTransform("transform", proto.transform()));
  }
  STORVAL_ASSIGN_OR_RETURN(model.pattern_half_life,
                           ReadDuration("pattern_half_life", proto.pattern_half_life()));
  for (const v1::PriceModel::TrackRecord& record : proto.track_record()) {
    const std::string path = Indexed("track_record", model.track_record.size());
    STORVAL_ASSIGN_OR_RETURN(const absl::Duration length,
                             ReadDuration(path + ".length", record.length()));
    model.track_record.push_back(
        {length, record.error().low(), record.error().high(), record.stretches()});
  }
  STORVAL_RETURN_IF_ERROR(ReadDoubts("doubts", proto.doubts(), model.doubts));
  return model;
}

v1::PriceModel ToProto(const PriceModel& model) {
  v1::PriceModel proto;
  proto.set_method(ToProto(model.method));
  *proto.mutable_step() = ToProto(model.step);
  proto.set_time_zone(model.time_zone.name());
  *proto.mutable_history_end() = ToProto(model.history_end);
  if (FitsDays(model.method)) {
    WriteDays(model.days, *proto.mutable_days());
  } else {
    proto.set_transform(ToProto(model.transform));
  }
  proto.set_scale(model.scale);
  CopyInto(model.annual_pattern, proto.mutable_annual_pattern());
  CopyInto(model.weekly_pattern, proto.mutable_weekly_pattern());
  CopyInto(model.daily_pattern, proto.mutable_daily_pattern());
  proto.set_mean_reversion(model.mean_reversion);
  proto.set_volatility(model.volatility);
  CopyInto(model.deviation_scale, proto.mutable_deviation_scale());
  proto.set_last_deviation(model.last_deviation);
  CopyInto(model.outlook, proto.mutable_outlook());
  CopyInto(model.monthly_patterns, proto.mutable_monthly_patterns());
  if (!model.monthly_patterns.empty())
    *proto.mutable_pattern_half_life() = ToProto(model.pattern_half_life);
  CopyInto(model.midnight_changes, proto.mutable_midnight_changes());
  for (const TrackRecord& record : model.track_record) {
    v1::PriceModel::TrackRecord& entry = *proto.add_track_record();
    *entry.mutable_length() = ToProto(record.length);
    entry.mutable_error()->set_low(record.low);
    entry.mutable_error()->set_high(record.high);
    entry.set_stretches(record.stretches);
  }
  *proto.mutable_doubts() = ToDoubts(model.doubts);
  return proto;
}

}  // namespace storval::api
