#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "client/prices/reader.h"
#include "client/prices/table.h"
#include "client/prices/units.h"

// From here on NOT_FOUND means that a table holds no prices at all, which is no fault in one
// sheet of several.
namespace storval::prices {

// What most of a column's cells hold. A time of midnight counts as a date.
enum class ColumnKind { kEmpty, kText, kNumber, kDate, kClock, kDateTime };

struct Column {
  std::vector<std::string> labels;  // Its cells in the header rows.
  std::string name;                 // The labels together, or "column 3".
  std::string words;                // WordsOf the labels.
  bool has_currency = false;
  ColumnKind kind = ColumnKind::kEmpty;

  static Column Labelled(std::vector<std::string> labels, int number);
};

struct Source {
  int file = 0;
  std::string file_name;
  std::string sheet;
  std::string row_noun;
  // For rows without a date: those that the title offers, and those of headings by their line.
  std::vector<std::string> title_dates;
  std::map<int, std::string> heading_dates;
  std::optional<absl::CivilMonth> title_month;  // For rows that have only the day of the month.

  std::string Name() const;
  // The flag that picks the sheet.
  std::string WhereAdvice() const;
  bool IsSheet(const std::string& wanted) const;
};

// What the lines above the header say.
struct Titles {
  std::string time_zone;  // The line that speaks of it.
  std::string bidding_zone;
  PriceUnit unit;
  bool mention_prices = false;
};

// The data rows of one or more tables with the same header. Every row has a cell in every column.
struct Frame {
  std::vector<Source> sources;
  std::string format;
  char separator = 0;
  int epoch_shift_days = 0;
  std::vector<Column> columns;
  std::vector<Row> rows;
  Titles titles;
  bool has_products = false;        // Its times came from labels such as "POS_00_04".
  std::optional<int> price_column;  // Once it is chosen.

  std::string Name() const;
  // Such as "a.csv, line 12".
  std::string Place(const Row& row) const;
  std::vector<std::string> NamesOf(const std::vector<int>& indices) const;
  // The column's values, once each, in order of appearance.
  std::vector<std::string> DistinctValues(int column) const;
  // Up to a few hundred of the column's cells that are not missing, from all over it.
  std::vector<const Cell*> Sample(int column) const;
  void Classify(int column);
  bool HoldsWholeNumbers(int column, int low, int high) const;
  // Whether a column of this kind says when the rows are, and not when they were published.
  bool HasTimesOf(ColumnKind kind) const;
  bool HasDates() const {
    return HasTimesOf(ColumnKind::kDate) || HasTimesOf(ColumnKind::kDateTime);
  }
  // The flag that keeps the rows like `row`, and what else the column holds.
  std::string WhereAdvice(int column, const Row& row) const;
  // Frames that agree in this are read as one.
  std::string Signature() const;
  void Append(Frame other);
};

// Tells titles, header and data apart.
absl::StatusOr<Frame> FindFrame(Table table, Source source, MemoryBudget& budget);

// By exact name, else by a unique part of one. Errors name `flag`.
absl::StatusOr<int> FindColumn(const Frame& frame, const std::string& wanted,
                               absl::string_view flag);

// Keeps the rows that meet all conditions. The name "sheet" also stands for a row's sheet.
absl::Status KeepWhere(const std::vector<ReadOptions::Condition>& conditions, Frame& frame);

// Classifies the columns, after making plain ones of times that are stored as numbers, spread over
// several columns or given in a title, and rows of a table that has a column for each hour.
absl::Status Reshape(Frame& frame, const ReadOptions& options, MemoryBudget& budget,
                     Remarks& remarks);

}  // namespace storval::prices
