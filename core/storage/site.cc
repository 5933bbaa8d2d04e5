#include "core/storage/site.h"

#include <algorithm>
#include <functional>

#include "core/base/field_checker.h"

namespace storval {
namespace {

bool Differs(const std::vector<double>& values) {
  return std::ranges::adjacent_find(values, std::not_equal_to()) != values.end();
}

}  // namespace

std::string Site::StoragePath(int index) const {
  const int priced = storages.size();
  return index < priced ? Indexed("storages", index)
                        : Indexed("agent.existing_storages", index - priced);
}

Site WithUnlimitedConnection(Site site) {
  MarketTerms& market = site.market;
  market.import_limit_mw = market.export_limit_mw = market.spot_limit_mw = std::nullopt;
  market.import_limit_mw_by_period = market.export_limit_mw_by_period = {};
  return site;
}

bool HasRandomInterest(const PriceChain& chain) {
  return std::ranges::any_of(chain.periods, Differs, &PriceChain::Period::annual_interest_rates);
}

bool HasRandomProduction(const PriceChain& chain) {
  return std::ranges::any_of(chain.periods, Differs, &PriceChain::Period::net_production_mw);
}

bool WealthMatters(const Site& site, const PriceChain& chain) {
  return !std::holds_alternative<ExponentialUtility>(site.agent.utility) ||
         HasRandomInterest(chain);
}

}  // namespace storval
