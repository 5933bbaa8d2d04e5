#include "client/prices/units.h"

#include <re2/re2.h>

#include <array>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/prices/cell_text.h"

namespace storval::prices {
namespace {

// Those of countries with a power market. All of ISO 4217 would take in too many plain words.
constexpr const char* kCurrencyCodes =
    "eur|usd|gbp|chf|dkk|nok|sek|isk|pln|czk|huf|ron|bgn|hrk|rsd|mkd|uah|rub|aud|nzd|cad|mxn|brl"
    "|clp|cop|jpy|cny|krw|inr|php|sgd|zar";
constexpr const char* kHundredths = "cts?|cents?|c|p|pence|øre|öre|ore|snt|senti|rp|gr|¢";

std::string CurrencyIn(const std::string& text) {
  static const RE2 kCode(absl::StrCat("(?:^| )(", kCurrencyCodes, ")(?:$| |[km]wh)"));
  // Signs and words, each as a pattern and what it stands for.
  static const auto& signs = *new std::array<std::pair<RE2, const char*>, 23>{{
      {R"((?i)€|\beuro(?:s|cents?)?\b)", "EUR"},
      {R"((?i)£|\bpence\b|\bp ?(?:/|per) ?kwh)", "GBP"},
      {R"(\bUS\$|\$US\b)", "USD"},
      {R"(\bAU?\$)", "AUD"},
      {R"(\bCA?\$)", "CAD"},
      {R"(\bNZ\$)", "NZD"},
      {R"(\bR\$)", "BRL"},
      {R"((?i)\$|\bdollars?\b)", "$"},
      {R"((?i)円|\byen\b)", "JPY"},
      {"грн", "UAH"},
      {"₽|руб", "RUB"},
      {R"(лв\.? ?/)", "BGN"},
      {"[¥￥]", "¥"},
      {"元 ?/", "CNY"},
      {"₩|원 ?/", "KRW"},
      {R"(₹|\bRs\.? ?/)", "INR"},
      {R"(₺|\bTRY\b|\bTL\b)", "TRY"},
      {"(?i)zł", "PLN"},
      {"Kč", "CZK"},
      {R"(\bFt ?/)", "HUF"},
      {R"((?i)\blei\b)", "RON"},
      {R"(\bRp\.? ?/)", "CHF"},
      {R"((?i)\bkr\b|[øö]re ?/)", "kr"},
  }};
  const std::string words = WordsOf(text);
  std::string code;
  if (RE2::PartialMatch(words, kCode, &code)) return absl::AsciiStrToUpper(code);
  for (const auto& [pattern, currency] : signs) {
    if (RE2::PartialMatch(text, pattern) || RE2::PartialMatch(words, pattern)) return currency;
  }
  // Any other code is known by its place in a unit.
  static const RE2 kOtherCode(R"((?:^|[^\pL])([A-Z]{3}) ?/ ?[kM]Wh)");
  const bool found = RE2::PartialMatch(text, kOtherCode, &code) &&
                     !RE2::FullMatch(code, absl::StrCat("(?i)", kHundredths));
  return found ? code : "";
}

std::optional<double> FactorToMwh(std::string text) {
  static const RE2 kSpreadOut(
      R"((?i)(?:(?:^|[^\pL])(k|m)[ _]?w[ ·-]?h\b|(?:(k)ilo|(m)ega)watt[ _-]?hour))");
  static const RE2 kEnergy("(?i)[km]wh");
  static const RE2 kInHundredths(absl::StrCat(R"((?i)(?:^|[^\pL])(?:euro? ?|€ ?)?(?:)", kHundredths,
                                              R"()[€$]?[ ._]*(?:/|per)?[ _]*kwh)"));
  RE2::GlobalReplace(&text, kSpreadOut, R"(/\1\2\3wh)");
  if (!RE2::PartialMatch(text, kEnergy)) return std::nullopt;
  if (absl::StrContains(absl::AsciiStrToLower(text), "mwh")) return 1;
  return RE2::PartialMatch(text, kInHundredths) || RE2::PartialMatch(WordsOf(text), kInHundredths)
             ? 10
             : 1000;
}

}  // namespace

PriceUnit UnitIn(const std::string& text) { return {CurrencyIn(text), FactorToMwh(text)}; }

PriceUnit UnitInProse(const std::string& text) {
  static const RE2 kPerEnergy(R"((?i)((?:\S+ ?){0,2}(?:/|per) ?[km]wh))");
  std::string unit;
  return (RE2::PartialMatch(text, kPerEnergy, &unit) ? UnitIn(unit) : PriceUnit{})
      .Or({.currency = CurrencyIn(text)});
}

std::optional<CapacityUnit> CapacityUnitIn(const std::string& text) {
  static const RE2 kPerMw(R"((?i)(?:/|per)[ _(]*mw(?:$|[^\pL]))");
  static const RE2 kPerHour(
      R"((?i)mw[^\pL]*(?:(?:per|and)[ _])?(?:h|hr|hour|std|stunde)(?:$|[^\pL]))");
  if (!RE2::PartialMatch(text, kPerMw)) return std::nullopt;
  return RE2::PartialMatch(text, kPerHour) ? CapacityUnit::kPerHour : CapacityUnit::kPerProduct;
}

bool SignStandsFor(const std::string& sign, const std::string& code) {
  const char* codes = sign == "$"    ? "USD AUD CAD NZD SGD MXN CLP COP"
                      : sign == "kr" ? "DKK NOK SEK ISK"
                      : sign == "¥"  ? "JPY CNY"
                                     : "";
  return code.size() == 3 && absl::StrContains(codes, code);
}

const char* UnitName(double factor_to_mwh) {
  return factor_to_mwh == 1 ? "MWh" : factor_to_mwh == 10 ? "ct/kWh" : "kWh";
}

void StripUnits(std::string& text) {
  static const RE2 kUnit(absl::StrCat(R"((?i) ?(?:[a-z]{0,2}\p{Sc}|euros?|)", kCurrencyCodes,
                                      R"(|kr\.?|zł|kč|円|(?:(?:)", kHundredths,
                                      R"() ?)?(?:/|per) ?[km]wh) ?)"));
  RE2::GlobalReplace(&text, kUnit, "");
}

}  // namespace storval::prices
