#include <algorithm>

#include "core/storage_sddp/components.h"

namespace storval {
namespace {

// What a storage releases in a calendar day <= max_cycles_per_day (capacity_mwh - min_mwh).
class CycleLimit : public Component {
 public:
  CycleLimit(SiteScope& scope, int index)
      : scope_(scope),
        index_(index),
        storage_(scope.site.StorageAt(scope.first_storage + index)),
        allowance_(storage_.max_cycles_per_day.value_or(0) * storage_.cycle_mwh() /
                   scope.treasury.energy_unit_mwh()),
        name_(scope.layout.DeclareConstraint(scope.site.StoragePath(scope.first_storage + index) +
                                             ".max_cycles_per_day")),
        ends_day_(scope.site.horizon.periods + 1) {
    scope.layout.DeclareState(StateKind::kReleasedToday, index);
    for (int period = 1; period < ends_day_.size(); ++period) {
      ends_day_[period] = scope.site.horizon.EndsDay(period);
    }
  }

  void AddTo(Trade& trade) const override {
    if (trade.purpose == Purpose::kBack) return;
    const Expression released = trade.State(state()) + trade.storages[index_].released;
    const bool ends_day = ends_day_[trade.market.period];
    if (ends_day || trade.ends_run) trade.program.Constrain(released, {.upper = allowance_}, name_);
    if (!ends_day) trade.next_states[state()] = released;
  }

  void Encode(int /*period*/, const SiteState& site_state,
              std::vector<double>& states) const override {
    const double used_mwh =
        site_state.cycles_used_today[scope_.first_storage + index_] * storage_.cycle_mwh();
    states[state()] = std::min(used_mwh / scope_.treasury.energy_unit_mwh(), allowance_);
  }

  void AddHints(int period, Step& step) const override {
    step.region[state()] = {0, ends_day_[period] ? 0 : allowance_};
  }

  // Its row holds a state, so the storage finds its price in that state's slope.
  bool AddTo(MeritOrder& /*order*/, const CutPrices& /*prices*/) const override { return true; }

 private:
  int state() const { return scope_.layout.IndexOf(StateKind::kReleasedToday, index_); }

  const SiteScope& scope_;
  int index_;
  const Storage& storage_;
  double allowance_;
  int name_;
  std::vector<bool> ends_day_;  // By period, from 0.
};

}  // namespace

std::unique_ptr<Component> NewCycleLimit(SiteScope& scope, int storage) {
  if (!scope.site.StorageAt(scope.first_storage + storage).max_cycles_per_day) return nullptr;
  return std::make_unique<CycleLimit>(scope, storage);
}

}  // namespace storval
