#include "core/two_settlement/bundle_lp.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace storval::two_settlement {
namespace {

constexpr int kPlanesKept = 150;
constexpr double kFeasibility = 1e-9;
constexpr double kLeastPivot = 1e-8;
// It differs by variable, which keeps the pivots from cycling.
constexpr double kPullToZero = 1e-10;

double Dot(std::span<const double> left, const double* right) {
  return std::transform_reduce(left.begin(), left.end(), right, 0.0);
}

void AddRow(double factor, std::span<const double> added, std::vector<double>& sum) {
  for (int i = 0; i < added.size(); ++i) sum[i] += factor * added[i];
}

}  // namespace

const BundleLp::Row& BundleLp::RowOf(int variable) const {
  return variable < first_plane() ? constraints_[variable - height() - 1]
                                  : planes_[variable - first_plane()];
}

Interval BundleLp::Bounds(int variable) const {
  if (variable < height()) return box_[variable];
  return variable == height() ? Interval() : Interval{-RowOf(variable).constant, kInfinity};
}

int BundleLp::AddPlane(Row plane) {
  int number = std::ranges::min_element(last_used_) - last_used_.begin();
  if (planes_.size() < kPlanesKept || last_used_[number] == solves_) {
    number = planes_.size();
    planes_.emplace_back();
    last_used_.emplace_back();
  }
  planes_[number] = std::move(plane);
  last_used_[number] = solves_;
  return number;
}

bool BundleLp::Solve() {
  if (!optimal_ || !Optimize()) {
    Restart();
    optimal_ = Optimize();
  }
  ++solves_;
  for (const int variable : others_) {
    if (variable >= first_plane()) last_used_[variable - first_plane()] = solves_;
  }
  return optimal_;
}

void BundleLp::Restart() {
  basics_.clear();
  others_.resize(height() + 1);
  std::iota(others_.begin(), others_.end(), 0);
  objective_.assign(height() + 1, 1);
  for (int i = 0; i < height(); ++i) {
    objective_[i] = (box_[i].upper > 0 ? -kPullToZero : kPullToZero) * (1 + 1.0 * i / height());
  }
  AddToTableau(first_plane() + planes_.size() - 1);
  Exchange(0, height());
  other_values_.resize(height() + 1);
  for (int i = 0; i < height(); ++i) {
    other_values_[i] = objective_[i] > 0 ? box_[i].upper : box_[i].lower;
  }
}

bool BundleLp::Optimize() {
  values_.resize(height() + 1);
  for (int step = 0; step < 200 + 20 * height(); ++step) {
    for (int column = 0; column < others_.size(); ++column) {
      const int variable = others_[column];
      if (variable > height()) {
        other_values_[column] = Bounds(variable).lower;
      } else {
        values_[variable] = other_values_[column];
      }
    }
    int worst = -1;
    double worst_miss = 0;
    for (int row = 0; row < basics_.size(); ++row) {
      const int variable = basics_[row].variable;
      const double value = Dot(basics_[row].terms, other_values_.data());
      if (variable <= height()) values_[variable] = value;
      const auto [lower, upper] = Bounds(variable);
      const double miss = std::clamp(value, lower, upper) - value;
      if (std::abs(miss) <= std::max(std::abs(worst_miss), kFeasibility / 2)) continue;
      worst = row;
      worst_miss = miss;
    }
    if (worst >= 0) {
      if (!PivotOut(worst, worst_miss)) return false;
      continue;
    }
    const int violated = MostViolatedRow();
    if (violated < 0) {
      std::erase_if(basics_, [&](const Basic& basic) { return basic.variable > height(); });
      return true;
    }
    // A row that the tableau takes to hold shows that it has drifted.
    if (std::ranges::count(others_, violated) > 0 ||
        std::ranges::count(basics_, violated, &Basic::variable) > 0) {
      return false;
    }
    AddToTableau(violated);
  }
  return false;
}

int BundleLp::MostViolatedRow() const {
  int worst = -1;
  double least = -kFeasibility;
  for (int variable = height() + 1; variable < first_plane() + planes_.size(); ++variable) {
    const Row& row = RowOf(variable);
    const double room = Dot(row.slopes, values_.data()) +
                        (variable < first_plane() ? row.constant : row.constant - values_.back());
    if (room >= least) continue;
    least = room;
    worst = variable;
  }
  return worst;
}

void BundleLp::AddToTableau(int variable) {
  const Row& row = RowOf(variable);
  const auto slope = [&](int of) -> double {
    if (of == height() && variable >= first_plane()) return -1;
    return of < height() ? row.slopes[of] : 0;
  };
  std::vector<double> terms(others_.size());
  std::ranges::transform(others_, terms.begin(), slope);
  for (const Basic& basic : basics_) AddRow(slope(basic.variable), basic.terms, terms);
  basics_.push_back({variable, std::move(terms)});
}

// Moves the row's variable by `miss`, to its bound. The others help in the order of their cost, and
// the first that need not go all the way to its other bound takes its place.
bool BundleLp::PivotOut(int row, double miss) {
  const std::vector<double>& terms = basics_[row].terms;
  std::vector<std::pair<double, int>> helpers;
  for (int column = 0; column < terms.size(); ++column) {
    const double help = miss > 0 ? terms[column] : -terms[column];
    const bool at_lower = other_values_[column] == Bounds(others_[column]).lower;
    if ((at_lower ? help : -help) < kLeastPivot) continue;
    helpers.emplace_back(std::max(-objective_[column] / help, 0.0), column);
  }
  for (double left = std::abs(miss); !helpers.empty();) {
    const auto cheapest = std::ranges::min_element(helpers);
    const int column = cheapest->second;
    const auto [lower, upper] = Bounds(others_[column]);
    left -= std::abs(terms[column]) * (upper - lower);
    if (left <= kFeasibility / 4) {
      const Interval bounds = Bounds(basics_[row].variable);
      other_values_[column] = miss > 0 ? bounds.lower : bounds.upper;
      Exchange(row, column);
      return true;
    }
    other_values_[column] = other_values_[column] == lower ? upper : lower;
    *cheapest = helpers.back();
    helpers.pop_back();
  }
  return false;
}

void BundleLp::Exchange(int row, int column) {
  std::vector<double>& pivot = basics_[row].terms;
  const double factor = -1 / std::exchange(pivot[column], -1);
  for (double& term : pivot) term *= factor;
  const auto substitute = [&](std::vector<double>& terms) {
    if (terms[column] != 0) AddRow(std::exchange(terms[column], 0), pivot, terms);
  };
  for (int other = 0; other < basics_.size(); ++other) {
    if (other != row) substitute(basics_[other].terms);
  }
  substitute(objective_);
  std::swap(basics_[row].variable, others_[column]);
}

BundleLp::Proof BundleLp::Prove() const {
  Proof proof;
  std::vector<double> slopes(height());
  double total = 0;
  for (int column = 0; column < others_.size(); ++column) {
    const int variable = others_[column];
    const double weight = -objective_[column];
    if (variable <= height() || !(weight > 0)) continue;
    AddRow(weight, RowOf(variable).slopes, slopes);
    if (variable < first_plane()) {
      proof.rest += weight * RowOf(variable).constant;
    } else {
      proof.weights.emplace_back(variable - first_plane(), weight);
      total += weight;
    }
  }
  if (!(total > 0.5 && total < 2)) {  // The tableau is lost, and one plane must do.
    total = 1;
    proof = {.weights = {{planes_.size() - 1, total}}};
    slopes = planes_.back().slopes;
  }
  for (int i = 0; i < height(); ++i) {
    proof.rest += slopes[i] * (slopes[i] > 0 ? box_[i].upper : box_[i].lower);
  }
  proof.rest /= total;
  for (auto& [plane, weight] : proof.weights) weight /= total;
  return proof;
}

}  // namespace storval::two_settlement
