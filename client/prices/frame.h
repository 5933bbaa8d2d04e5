#pragma once

#include <optional>
#include <string>
#include <vector>

#include "client/prices/reader.h"
#include "client/prices/table.h"

// From here on NOT_FOUND means that a table holds no prices at all, which is no fault in one
// sheet of several.
namespace storval::prices {

// What most of a column's cells hold. A time of midnight counts as a date.
enum class ColumnKind { kEmpty, kText, kNumber, kDate, kClock, kDateTime };

struct Column {
  std::vector<std::string> labels;  // Its cells in the header rows.
  std::string name;                 // The labels together, or "column 3".
  std::string words;                // WordsOf the labels.
  ColumnKind kind = ColumnKind::kEmpty;

  static Column Labelled(std::vector<std::string> labels, int number);
};

struct Source {
  int file = 0;
  std::string file_name;
  std::string sheet;
  std::string row_noun;

  std::string Name() const;
};

// The data rows of one or more tables with the same header. Every row has a cell in every column.
struct Frame {
  std::vector<Source> sources;
  std::string format;
  char separator = 0;
  std::vector<Column> columns;
  std::vector<Row> rows;
  // What the lines above the header say.
  std::string stated_zone;
  std::optional<double> stated_factor_to_mwh;

  std::string Name() const;
  // Such as "a.csv, line 12".
  std::string Place(const Row& row) const;
  std::vector<std::string> NamesOf(const std::vector<int>& indices) const;
  // The column's values, once each, in order of appearance.
  std::vector<std::string> DistinctValues(int column) const;
  // Up to a few hundred of the column's cells that are not missing, from all over it.
  std::vector<const Cell*> Sample(int column) const;
  void Classify(int column);
};

// Tells titles, header and data apart.
absl::StatusOr<Frame> FindFrame(Table table, Source source, MemoryBudget& budget);

// Moves `frame` onto the end of the frame with the same header, or else of `frames`.
void MergeFrame(Frame frame, std::vector<Frame>& frames);

// By exact name, else by a unique part of one. Errors name `flag`.
absl::StatusOr<int> FindColumn(const Frame& frame, const std::string& wanted,
                               absl::string_view flag);

// Keeps the rows that meet all conditions. The name "sheet" also stands for a row's sheet.
absl::Status KeepWhere(const std::vector<ReadOptions::Condition>& conditions, Frame& frame);

// Classifies the columns, after making plain ones of times that are stored as numbers or spread
// over several columns, and rows of a table that has a column for each hour.
absl::Status Reshape(Frame& frame, MemoryBudget& budget, Remarks& remarks);

}  // namespace storval::prices
