#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "core/calibration/calendar.h"
#include "core/calibration/methods.h"

namespace storval {

// How much the days of one kind (working day, Saturday or Sunday) count for those of another.
struct DayLikeness {
  double work_and_weekend = 1;
  double saturday_and_sunday = 1;

  static constexpr int kKinds = 3;
  static int KindOf(int weekday) { return std::max(weekday - 4, 0); }
  double Between(int kind, int other) const {
    return kind == other ? 1 : kind == 0 || other == 0 ? work_and_weekend : saturday_and_sunday;
  }
};

// The recency-weighted mean at each time of day, for each kind of day.
class DayProfile {
 public:
  DayProfile(int steps_per_day, double half_life_days, DayLikeness likeness)
      : fade_(std::exp2(-1 / half_life_days)),
        likeness_(likeness),
        means_(steps_per_day * DayLikeness::kKinds) {}

  void Add(const CalendarSlot& slot, double value) {
    for (int kind = 0; kind < DayLikeness::kKinds; ++kind) {
      WeightedMean& mean = means_[slot.step_of_day * DayLikeness::kKinds + kind];
      mean.Fade(fade_);
      mean.Add(value, likeness_.Between(kind, DayLikeness::KindOf(slot.weekday)));
    }
  }

  // Nothing for a time of day that has had no value.
  std::optional<double> At(const CalendarSlot& slot) const {
    return means_[slot.step_of_day * DayLikeness::kKinds + DayLikeness::KindOf(slot.weekday)]
        .mean();
  }

 private:
  double fade_;
  DayLikeness likeness_;
  std::vector<WeightedMean> means_;
};

}  // namespace storval
