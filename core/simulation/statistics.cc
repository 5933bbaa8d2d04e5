#include "core/simulation/statistics.h"

#include <algorithm>
#include <cmath>

namespace storval {

double SampleMean(std::span<const double> values) {
  double sum = 0;  // Measured from the first, so that a large common part costs no digits.
  for (const double value : values) sum += value - values[0];
  return values[0] + sum / values.size();
}

double SampleDeviation(std::span<const double> values) {
  if (values.size() == 1) return 0;
  const double mean = SampleMean(values);
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  return std::sqrt(squares / (values.size() - 1));
}

double SortedQuantile(std::span<const double> sorted, double probability) {
  const double rank = probability * (sorted.size() - 1);
  const size_t below = rank;
  return std::lerp(sorted[below], sorted[std::min(below + 1, sorted.size() - 1)], rank - below);
}

Histogram SortedHistogram(std::span<const double> sorted, int bins) {
  if (sorted.back() - sorted.front() <= 1e-12 * std::abs(sorted.back())) bins = 1;
  Histogram histogram{.edges = {sorted.front()}};
  auto counted = sorted.begin();
  for (int bin = 1; bin <= bins; ++bin) {
    const double edge = std::lerp(sorted.front(), sorted.back(), 1.0 * bin / bins);
    const auto end = bin == bins ? sorted.end() : std::lower_bound(counted, sorted.end(), edge);
    histogram.edges.push_back(edge);
    histogram.counts.push_back(end - counted);
    counted = end;
  }
  return histogram;
}

}  // namespace storval
