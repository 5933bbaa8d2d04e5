#include "client/prices/column_names.h"

#include <re2/re2.h>

#include <map>

namespace storval::prices {
namespace {

// Each alternative is a whole word of Column::words, unless it has wildcards of its own.
const std::map<Meaning, RE2>& NamePatterns() {
  static const auto& patterns = *[] {
    auto* made = new std::map<Meaning, RE2>;
    const auto add = [&](Meaning meaning, const char* words) {
      made->emplace(meaning, absl::StrCat("(?:^| )(?:", words, ")(?:$| )"));
    };
    add(Meaning::kPrice,
        R"(\S*(?:price|preis|prijs|pris|hinta)\S*|prix|precios?|prezz[oi]|pre[cç]os?|pret|cen[ay])"
        R"(|kaina|hind|fiyat\S*|lb?mp|rrp|spp|mcp|smp|ptf|pun|hoep|usep|rce|spot|tariff?|dollars)"
        R"(|\S*\p{Sc}\S*|euros?|eur|usd|gbp|chf|dkk|nok|sek|pln|czk|huf|ron|aud|nzd|cad|(?:ct|p|per) [km]wh)");
    add(Meaning::kOtherQuantity,
        R"([kmg]wh?|\S*(?:demand|volume|menge)\S*|load|last|generation|production|consumption|quantity)"
        R"(|capacity|flow|\S*id|index|unnamed|no|nr|row|count|sequence|version|week|weekday|temp\S*)"
        R"(|percent\S*|exr|year|month|day|hour|period|interval|pt[eu]|runno)");
    add(Meaning::kUnit, "units?|einheit|unité|unidad|uom");
    add(Meaning::kSeries, "area|zone|node|region|country|location|hub|point|domain|currency");
    add(Meaning::kTime,
        R"(\S*(?:time|date|datum|zeit|stamp)\S*|ts|t|utc|gmt|unix\S*|epoch|day|tag|fecha|data|mtu)"
        R"(|start|from|end|hour|period|interval|heure|hora|index)");
    add(Meaning::kStart, R"(\S*(?:start|begin)\S*|from|von|van|anfang|d[eé]but|inicio|desde|hb)");
    add(Meaning::kEnd,
        R"(end(?:e|s|ing)?|(?:interval|hour|period)end\S*|end(?:time|date)\S*|to|bis|till?|until|tot)"
        R"(|fine?|hasta|stop|he)");
    add(Meaning::kPublication,
        R"(\S*(?:publi|updat|creat|modifi|changed|version|revis|retriev|download|export|ingest)\S*)");
    add(Meaning::kYear, "year|yr|jahr|année|año|ano|anno|jaar|rok");
    add(Meaning::kMonth, "month|monat|mois|mes|mese|maand");
    add(Meaning::kDay, "day|tag|jour|día|dia|giorno|dag");
    add(Meaning::kHour,
        "hours?|hourending|hr|he|h|stunde|heures?|horas?|ora|uur|godzina|hodina|saat|tunti|timme");
    add(Meaning::kMinute, "minutes?|minuto");
    add(Meaning::kPeriod,
        R"(\S*period[oea]?|sp|\S*interval|block|mtu|pt[eu]|isp|quarter|qh|slot|position|okres|time)");
    add(Meaning::kTimeZone, "time ?zone|tz|zeitzone|offset");
    add(Meaning::kRepeatedHour, R"(repeat\S*|dst ?flag)");
    return made;
  }();
  return patterns;
}

}  // namespace

bool Means(const Column& column, Meaning meaning) {
  return RE2::PartialMatch(column.words, NamePatterns().at(meaning));
}

}  // namespace storval::prices
