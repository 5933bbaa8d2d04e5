#pragma once

#include <vector>

#include "client/prices/intervals.h"

// Reserves are published by product: a direction, and a slot of the day.
namespace storval::prices {

// Where a column has labels such as "POS_00_04", leaves the direction in it and adds one of times.
absl::Status SplitProductLabels(Frame& frame, const ReadOptions& options, MemoryBudget& budget);

// Leaves the rows of the direction that is wanted, in a table that has a column of directions.
absl::Status KeepOneDirection(Frame& frame, const ReadOptions& options, Remarks& remarks);

// Cuts the slots of such a table into hours, each with its price per MW and hour. Slots differ in
// length when the clock changes, so they fit no coarser grid.
absl::Status SpreadOverHours(const Frame& frame, const TimeColumns& columns,
                             const ReadOptions& options, std::vector<Interval>& intervals,
                             Remarks& remarks);

}  // namespace storval::prices
