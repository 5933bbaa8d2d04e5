#pragma once

#include "client/prices/frame.h"

// What a column's name says that it holds, in the languages that power markets publish in.
namespace storval::prices {

enum class Meaning {
  kPrice,
  kValue,      // A hint that falls short of kPrice, such as "value" or "day-ahead".
  kStatistic,  // A forecast or a moving average.
  kReserve,
  kVolume,
  kSerial,  // A number that counts or codes.
  kUnit,
  kCurrency,
  kSeries,  // Which area, node or market a row belongs to.
  kTime,
  kStart,
  kEnd,
  kPublication,  // When the row was made, and not what it is about.
  kDelivery,     // When the power flows, and not when it was traded.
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

bool MeansPartOfTime(const Column& column);

// Whether it is called "Price" or "LMP", with nothing but a unit beside that.
bool IsPlainPrice(const Column& column);

// Without what follows in brackets.
std::string WithoutUnit(std::string label);

}  // namespace storval::prices
