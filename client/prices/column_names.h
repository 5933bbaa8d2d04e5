#pragma once

#include "client/prices/frame.h"

// What a column's name says that it holds, in the languages that power markets publish in.
namespace storval::prices {

enum class Meaning {
  kPrice,
  kOtherQuantity,  // A volume, a load or a serial number.
  kUnit,
  kSeries,  // Which area, node or currency a row belongs to.
  kTime,
  kStart,
  kEnd,
  kPublication,  // When the row was made, and not what it is about.
  kYear,
  kMonth,
  kDay,
  kHour,
  kMinute,
  kPeriod,
  kTimeZone,
  kRepeatedHour,
};

bool Means(const Column& column, Meaning meaning);

inline bool MeansEnd(const Column& column) {
  return Means(column, Meaning::kEnd) && !Means(column, Meaning::kStart);
}

}  // namespace storval::prices
