#include "client/prices/column_names.h"

#include <re2/re2.h>

#include <algorithm>
#include <array>
#include <map>

#include "absl/strings/match.h"
#include "client/prices/cell_text.h"

namespace storval::prices {
namespace {

// Each alternative is a whole word of Column::words, unless it has wildcards of its own.
const std::map<Meaning, RE2>& NamePatterns() {
  static const auto& patterns = *[] {
    auto* made = new std::map<Meaning, RE2>;
    const auto add = [&](Meaning meaning, const char* words) {
      made->emplace(meaning, absl::StrCat("(?i)(?:^| )(?:", words, ")(?:$| )"));
    };
    add(Meaning::kPrice,
        R"(\S*(?:price|preis|prijs|pris|hinta)\S*|prix|precios?|prezz[oi]|pre[cç]os?|pret|cen[ay])"
        R"(|kaina|hind|fiyat\S*|lb?mp|rrp|spp|mcp|smp|ptf|pun|hoep|usep|rce|spot|tariff?|цена|τιμή)"
        R"(|\S*(?:プライス|価格|単価|电价|价格|가격|\p{Sc})\S*|(?:ct|p|per) [km]wh)");
    add(Meaning::kValue,
        R"(val(?:ues?|or|ore|eur)?|v|y|wert|amount|dayahead|realtime|dam?|auction)");
    add(Meaning::kStatistic, R"(\d+\S*avg|rolling|moving|forecast\S*|prognose)");
    add(Meaning::kReserve,
        R"(reserves?|reg ?(?:up|dn|down)|[nr] ?spin|non ?spin|rrs|ecrs|fcr|[am]? ?frr)");
    add(Meaning::kVolume,
        R"([kmg]wh?|\S*(?:demand|volume|menge|量)\S*|load|last|generation|production|consumption)"
        R"(|quantity|capacity|flow|temp\S*|percent\S*|exr|wind|solar|pv|renewables?)"
        R"(|turnover|revenue|umsatz)");
    add(Meaning::kSerial,
        R"(\S*id|index|unnamed|no|nr|row|count|sequence|version|week|weekday|year|month|day|hour)"
        R"(|period|interval|pt[eu]|seconds?|runno|flag|status|code|group)");
    add(Meaning::kUnit, "units?|einheit|unité|unidad|uom|per$");
    add(Meaning::kCurrency, "currency|währung|valuta|devise|moneda|waluta");
    add(Meaning::kSeries,
        R"(area|\S*zon[ea]|bzn|\S*node|region(?:id)?|country|location|hub|point|domain|map code)"
        R"(|market|\S*merca[dt]o|geo ?(?:id|name)|エリア|^name$)");
    add(Meaning::kTime,
        R"(\S*(?:time|date|datum|zeit|stamp)\S*|ts|t|utc|gmt|unix\S*|epoch|day|tag|fecha|data|mtu)"
        R"(|start|from|end|hour|period|interval|heure|hora|index|dia|\S*[日時]\S*)");
    add(Meaning::kStart,
        R"(\S*(?:start|begin|開始)\S*|from|von|van|anfang|d[eé]but|inicio|desde|hb)");
    add(Meaning::kEnd,
        R"(end(?:e|s|ing)?|(?:interval|hour|period)end\S*|end(?:time|date)\S*|to|bis|till?|until|tot)"
        R"(|fine?|hasta|stop|he|\S*終了\S*)");
    add(Meaning::kPublication,
        R"(\S*(?:publi|updat|creat|modifi|changed|version|revis|retriev|download|export|ingest)\S*)"
        R"(|emisi\S*|issued?|printed|generated|creado|erstellt|stand|as of|as at)"
        R"(|auction (?:date|day)|auktions(?:tag|datum)|handelstag)");
    add(Meaning::kDelivery,
        R"(deliver\S*|liefer\S*|lever\S*|livra\S*|entrega|consegna|dostawy|operating|opr|受渡\S*)");
    add(Meaning::kYear, "year|yr|yyyy|jahr|année|año|ano|anno|jaar|rok|年");
    add(Meaning::kMonth, "month|mm|monat|mois|mes|mese|maand|月");
    add(Meaning::kDay, "day|dd|tag|jour|día|dia|giorno|dag|日");
    add(Meaning::kHour,
        "hours?|hourending|hr|hh|he|h|stunde|heures?|horas?|ora|uur|godzina|hodina|saat|tunti|timme"
        "|час|時");
    add(Meaning::kMinute, "minute[ns]?|minuto|分");
    add(Meaning::kPeriod,
        R"(\S*period[oea]?|sp|\S*interval|block|mtu|pt[eu]|isp|quarter|qh|slot|position|okres|time)"
        "|時刻コード|コマ|时段");
    add(Meaning::kTimeZone, "time ?zone|tz|zeitzone|offset");
    add(Meaning::kRepeatedHour, R"(repeat\S*|dst ?flag)");
    return made;
  }();
  return patterns;
}

// The record's own part of a dotted name: "PriceExport.Date" is no date of export. One word before
// it may still describe it, as in "created.date".
std::string OwnWords(const Column& column) {
  static const RE2 kPath(R"(\S*?((?:\b\pL\p{Ll}*\.)?[^. ]+)(?:\.(?:v|value))?)");
  std::string own;
  const bool dotted =
      absl::StrContains(column.name, '.') && RE2::FullMatch(column.name, kPath, &own);
  return dotted ? WordsOf(own) : column.words;
}

}  // namespace

bool Means(const Column& column, Meaning meaning) {
  static const RE2 kBesidePrice(
      "(?:^| )(?:volumes?|demand|menge|quantity|id|code|type|flag|status)(?: [kmg]wh?)?$");
  static const RE2 kMoney("turnover|revenue|umsatz");
  const bool named =
      RE2::PartialMatch(meaning == Meaning::kPublication ? OwnWords(column) : column.words,
                        NamePatterns().at(meaning));
  if (meaning != Meaning::kPrice) return named;
  if (column.has_currency) return !RE2::PartialMatch(column.words, kMoney);
  return named && !RE2::PartialMatch(column.words, kBesidePrice);
}

bool MeansPartOfTime(const Column& column) {
  constexpr std::array kParts = {Meaning::kYear, Meaning::kMonth,  Meaning::kDay,
                                 Meaning::kHour, Meaning::kMinute, Meaning::kPeriod};
  return std::any_of(kParts.begin(), kParts.end(),
                     [&](Meaning part) { return Means(column, part); });
}

bool IsPlainPrice(const Column& column) {
  static const RE2 kPlain(
      "price|preis|prijs|pris|hinta|prix|precio|prezzo|preço|cena|lb?mp|rrp|価格");
  return RE2::FullMatch(WordsOf(WithoutUnit(column.name)), kPlain);
}

std::string WithoutUnit(std::string label) {
  static const RE2 kUnit(R"( ?[(\[].*)");
  RE2::Replace(&label, kUnit, "");
  return label;
}

}  // namespace storval::prices
