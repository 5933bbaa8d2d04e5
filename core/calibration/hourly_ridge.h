#pragma once

#include <Eigen/Core>
#include <array>

#include "core/calibration/day_features.h"

namespace storval {

// Ridge regressions of a day's 24 values on its features, which forget old days. The day's mean and
// its shape are fitted apart, since the mean's large errors would drown the shape. The shape has
// one regression for all hours, and one for each hour that is shrunk towards it.
class HourlyRidge {
 public:
  // Every day must have as many features as the first.
  void Add(const DayFeatures& features, const Hourly& target);
  // Zero before any day is added.
  Hourly Predict(const DayFeatures& features) const;

 private:
  // Lower triangles of the weighted sums of products of the features, with the target last.
  std::array<Eigen::MatrixXd, kDayHours> by_hour_;
  Eigen::MatrixXd level_;
};

}  // namespace storval
