#pragma once

#include <optional>
#include <vector>

#include "core/storage/storage_period.h"
#include "core/storage_sddp/component.h"

namespace storval {

// A StoragePeriod, with its reserves, its wear and its final value. The level is held to the range
// from which the storage can keep its later bounds, which spares SDDP those feasibility cuts.
class StorageComponent : public Component {
 public:
  // `index` counts from the scope's first storage.
  StorageComponent(SiteScope& scope, int index);

  void AddTo(Trade& trade) const override;
  void Encode(int period, const SiteState& site_state, std::vector<double>& states) const override;
  void AddHints(int period, Step& step) const override;
  bool AddTo(MeritOrder& order, const CutPrices& prices) const override;

  const StorageDynamics& dynamics() const { return dynamics_; }
  LevelRange ViableLevels(int period) const { return viable_[period]; }
  // ReserveLevels, in energy units.
  Interval ReserveBounds(int period) const;

 private:
  int state() const { return scope_.layout.IndexOf(StateKind::kLevel, index_); }
  StoragePeriod PeriodAt(int period) const;
  Interval ViableAfter(int period) const;
  Expression ConstrainLevel(const Expression& level, Trade& trade) const;
  void HoldReserves(const StoragePeriod& now, const Expression& net_charge, Trade& trade) const;

  const SiteScope& scope_;
  int index_;
  const Storage& storage_;
  StorageDynamics dynamics_;
  std::vector<LevelRange> viable_;
  bool lossless_;
  int final_min_name_ = 0;
  int levels_name_ = 0;
  std::optional<int> final_max_name_;
  std::optional<int> min_name_;
  std::optional<int> capacity_name_;
};

}  // namespace storval
