#include "core/storage/site_slicer.h"

#include "core/storage/site_series.h"

namespace storval {
namespace {

void SliceSeries(const Site& whole, PeriodRange periods, Site& part) {
  for (int i = 0; i < whole.storage_count(); ++i) {
    for (const auto& series : kStorageSeries) {
      series.Slice(whole.StorageAt(i), periods, part.StorageAt(i));
    }
  }
  for (const auto& series : kMarketSeries) series.Slice(whole.market, periods, part.market);
  for (const auto& series : kAgentSeries) series.Slice(whole.agent, periods, part.agent);
  for (int i = 0; i < whole.market.auctions.size(); ++i) {
    for (const auto series : {&Auction::prices, &Auction::committed_mw}) {
      const std::vector<double>& values = whole.market.auctions[i].*series;
      const auto after = [&](int period) {
        return values.begin() + std::min<int>(period, values.size());
      };
      (part.market.auctions[i].*series).assign(after(periods.first - 1), after(periods.last));
    }
  }
}

}  // namespace

SiteSlicer::SiteSlicer(const Site& whole) : whole_(whole), without_series_(whole) {
  SliceSeries(whole, {}, without_series_);
}

Site SiteSlicer::Slice(PeriodRange periods) const {
  Site part = without_series_;
  part.horizon.start = whole_.horizon.StartOf(periods.first);
  part.horizon.periods = periods.size();
  SliceSeries(whole_, periods, part);
  return part;
}

}  // namespace storval
