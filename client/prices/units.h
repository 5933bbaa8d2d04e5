#pragma once

#include <optional>
#include <string>

// What a heading or a cell says that prices are in.
namespace storval::prices {

struct PriceUnit {
  std::string currency;                 // As in Reading; empty if none is named.
  std::optional<double> factor_to_mwh;  // 10 for "ct/kWh".

  bool empty() const { return currency.empty() && !factor_to_mwh; }
  // With what it leaves open taken from `other`.
  PriceUnit Or(const PriceUnit& other) const {
    return {currency.empty() ? other.currency : currency,
            factor_to_mwh ? factor_to_mwh : other.factor_to_mwh};
  }
};

PriceUnit UnitIn(const std::string& text);
// For titles, where a bare "kWh" may be about volumes.
PriceUnit UnitInProse(const std::string& text);

// Of a reserve: "EUR/MW/h", or "EUR/MW" for as long as the product lasts.
enum class CapacityUnit { kPerHour, kPerProduct };
std::optional<CapacityUnit> CapacityUnitIn(const std::string& text);

// Whether `sign`, such as "$", may stand for the currency with this code.
bool SignStandsFor(const std::string& sign, const std::string& code);

// As --unit spells it.
const char* UnitName(double factor_to_mwh);

// Takes currencies and units out of a number's text.
void StripUnits(std::string& text);

}  // namespace storval::prices
