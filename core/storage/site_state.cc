#include "core/storage/site_state.h"

#include <algorithm>

#include "core/storage/storage_period.h"

namespace storval {

SiteState InitialStateOf(const Site& site) {
  SiteState state{.cash = site.agent.initial_cash};
  for (int i = 0; i < site.storage_count(); ++i) {
    state.levels_mwh.push_back(site.StorageAt(i).initial_mwh);
    state.cycles_used_today.push_back(site.StorageAt(i).cycles_used_today);
  }
  if (site.market.peak_charge_per_mw > 0) state.peak_mw = site.market.peak_mw_so_far;
  state.auction_mw.resize(site.market.auctions.size());
  return state;
}

void StartFrom(const SiteState& state, Site& site) {
  site.agent.initial_cash = state.cash;
  for (int i = 0; i < site.storage_count(); ++i) {
    Storage& storage = site.StorageAt(i);
    storage.initial_mwh = LevelEnvelope(storage).Clamp(state.levels_mwh[i]);
    storage.cycles_used_today = std::max(state.cycles_used_today[i], 0.0);
  }
  site.market.peak_mw_so_far = state.peak_mw.value_or(0);
}

void CountCycles(const Site& site, int period, const Dispatch& dispatch, SiteState& state) {
  const bool ends_day = site.horizon.EndsDay(period);
  for (int i = 0; i < site.storage_count(); ++i) {
    const Storage& storage = site.StorageAt(i);
    double& cycles = state.cycles_used_today[i];
    if (storage.cycle_mwh() > 0) {
      cycles +=
          dispatch.storages[i].given_mwh() / storage.discharge_efficiency / storage.cycle_mwh();
    }
    if (ends_day) cycles = 0;
  }
}

}  // namespace storval
