#include "core/calibration/hourly_ridge.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

namespace storval {
namespace {

constexpr double kRidgeHalfLife = 600;
// Penalties, in days of features of size 1.
constexpr double kLevelPenalty = 20;
constexpr double kPooledPenalty = 3;
constexpr double kHourPenalty = 50;
// What an hour's regression takes from the hours beside it.
constexpr double kNeighbourWeight = 0.3;
// A day whose shape is off by more than this many scales counts for less.
constexpr double kWildShape = 1;

// A column for each hour's departure from the day's mean, then one for the mean.
Eigen::MatrixXd RidgeColumns(const DayFeatures& features, const Hourly& target) {
  Eigen::MatrixXd columns(features.hourly.size() + features.daily.size() + 1, kDayHours + 1);
  int row = 0;
  const auto add = [&](const Hourly& values) {
    const double mean = values.mean();
    columns.row(row).head<kDayHours>() = values - mean;
    columns(row++, kDayHours) = mean;
  };
  for (const Hourly& values : features.hourly) add(values);
  for (const double value : features.daily) columns.row(row++).setConstant(value);
  add(target);
  return columns;
}

void FadeAndAddProducts(double fade, double weight, const double* x, Eigen::MatrixXd& sums) {
  const int size = sums.rows();
  for (int j = 0; j < size; ++j) {
    double* column = &sums(0, j);
    const double factor = weight * x[j];
    for (int i = j; i < size; ++i) column[i] = fade * column[i] + factor * x[i];
  }
}

// Minimises the squared errors plus penalty * |coefficients - prior|^2.
Eigen::VectorXd SolveRidge(Eigen::MatrixXd sums, double penalty, const Eigen::VectorXd& prior) {
  const int size = prior.size();
  Eigen::Ref<Eigen::MatrixXd> gram = sums.topLeftCorner(size, size);
  gram.diagonal().array() += penalty;
  return Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>>(gram).solve(sums.row(size).head(size).transpose() +
                                                             penalty * prior);
}

}  // namespace

void HourlyRidge::Add(const DayFeatures& features, const Hourly& target) {
  const Eigen::MatrixXd columns = RidgeColumns(features, target);
  if (level_.size() == 0) {
    level_ = Eigen::MatrixXd::Zero(columns.rows(), columns.rows());
    by_hour_.fill(level_);
  }
  const double weight = 1 / std::sqrt(1 + ((target - target.mean()) / kWildShape).square().mean());
  const double fade = std::exp2(-1 / kRidgeHalfLife);
  for (int h = 0; h < kDayHours; ++h) FadeAndAddProducts(fade, weight, &columns(0, h), by_hour_[h]);
  FadeAndAddProducts(fade, 1, &columns(0, kDayHours), level_);
}

Hourly HourlyRidge::Predict(const DayFeatures& features) const {
  if (level_.size() == 0) return Hourly::Zero();
  const int size = level_.rows() - 1;
  const Eigen::MatrixXd columns = RidgeColumns(features, Hourly::Zero()).topRows(size);
  const Eigen::VectorXd zero = Eigen::VectorXd::Zero(size);
  Eigen::MatrixXd all_hours = by_hour_[0];
  for (int h = 1; h < kDayHours; ++h) all_hours += by_hour_[h];
  const Eigen::VectorXd pooled = SolveRidge(all_hours / kDayHours, kPooledPenalty, zero);
  Hourly shape;
  for (int h = 0; h < kDayHours; ++h) {
    const Eigen::MatrixXd& before = by_hour_[std::max(h - 1, 0)];
    const Eigen::MatrixXd& after = by_hour_[std::min(h + 1, kDayHours - 1)];
    const Eigen::VectorXd own =
        SolveRidge(by_hour_[h] + kNeighbourWeight * (before + after), kHourPenalty, pooled);
    shape[h] = columns.col(h).dot(own);
  }
  return shape - shape.mean() + columns.col(kDayHours).dot(SolveRidge(level_, kLevelPenalty, zero));
}

}  // namespace storval
