#pragma once

#include <span>
#include <vector>

namespace storval {

// Each takes a sample of equally likely values, at least one.

double SampleMean(std::span<const double> values);
// 0 for one value.
double SampleDeviation(std::span<const double> values);
// Linear between the two values around the rank `probability * (size - 1)`.
double SortedQuantile(std::span<const double> sorted, double probability);

struct Histogram {
  std::vector<double> edges;
  std::vector<int> counts;
};
// Bins of equal width from the least value to the largest; one bin if only rounding parts those.
Histogram SortedHistogram(std::span<const double> sorted, int bins);

}  // namespace storval
