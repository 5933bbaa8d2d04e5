#pragma once

#include <string>

#include "client/prices/reader.h"
#include "storval/v1/calibrate.pb.h"

namespace storval::cli {

inline constexpr const char* kPriceFileCode = "PRICE_FILE";

v1::PriceReading SummaryOf(const prices::Reading& reading);

// Such as "EUR per MWh, converted from ct/kWh". It says what is only assumed.
std::string DescribeUnit(const v1::PriceReading& summary);

// Its end alone, from " per".
const char* PerUnit(const v1::PriceReading& summary);

}  // namespace storval::cli
