#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/prices/frame.h"
#include "client/prices/wall_times.h"

namespace storval::prices {

// A price and when it held. Its frame must outlive it.
struct Interval {
  int64_t start = 0;   // Unix seconds.
  int64_t length = 0;  // Seconds.
  double price = 0;
  int utc_offset = 0;  // Of the file's clock.
  const Frame* frame = nullptr;
  const Row* row = nullptr;

  int64_t end() const { return start + length; }
  std::string Place() const { return frame->Place(*row); }
};

// Settles the time zone and the clock changes. `prices` has one entry for each of the rows.
absl::StatusOr<std::vector<Interval>> PlaceInTime(const Frame& frame, const TimeColumns& columns,
                                                  const WallTimes& times,
                                                  const std::vector<std::optional<double>>& prices,
                                                  const ReadOptions& options, Remarks& remarks);

// The length of the interval that starts, or ends, at each of `stamps`, which are in any order. A
// run of equal steps shows the step; any longer one is a gap. Nothing if all stamps are the same.
std::optional<std::vector<int64_t>> InferLengths(std::vector<int64_t> stamps, StampEdge edge);

// Puts the intervals of all files on one grid.
absl::StatusOr<PriceSeries> JoinIntervals(std::vector<Interval> intervals,
                                          const ReadOptions& options, Remarks& remarks);

}  // namespace storval::prices
