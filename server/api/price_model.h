#pragma once

#include "core/calibration/calibrator.h"
#include "server/api/fields.h"
#include "storval/v1/calibrate.pb.h"

namespace storval::api {

// Also checks the prices, as a PriceSeries cannot say which segment one is from.

// Without the time zone, which is the horizon's.
absl::StatusOr<CalibrationSettings> FromProto(const v1::Calibration& proto);
v1::Calibration::Method ToProto(CalibrationMethod method);

absl::StatusOr<PriceModel> FromProto(const v1::PriceModel& proto);
v1::PriceModel ToProto(const PriceModel& model);

}  // namespace storval::api
