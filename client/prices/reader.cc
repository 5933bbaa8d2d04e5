#include "client/prices/reader.h"

#include <algorithm>

#include "client/prices/cell_text.h"
#include "client/prices/column_names.h"
#include "client/prices/frame.h"
#include "client/prices/intervals.h"
#include "client/prices/price_column.h"
#include "client/prices/time_columns.h"
#include "client/prices/wall_times.h"

namespace storval::prices {
namespace {

// Why a table, or several with one header, gave no prices.
struct Omission {
  std::vector<Source> sources;
  size_t rows = 0;
  absl::Status reason;
};

// Series that follow each other, and so never clash, would pass as one.
void WarnOfMixedSeries(const Frame& frame, Remarks& remarks) {
  for (int i = 0; i < frame.columns.size(); ++i) {
    const Column& column = frame.columns[i];
    if (column.kind != ColumnKind::kText || !Means(column, Meaning::kSeries) ||
        Means(column, Meaning::kTimeZone))
      continue;
    std::vector<std::string> values = frame.DistinctValues(i);
    std::erase_if(values, IsMissing);
    if (values.size() < 2) continue;
    remarks.warnings.push_back(absl::StrCat(frame.Name(), ": rows with ", QuotedList(values),
                                            " in ", Quoted(column.name),
                                            " are read as one series; --where chooses"));
  }
}

absl::StatusOr<std::vector<Interval>> ReadFrame(Frame& frame, const ReadOptions& options,
                                                MemoryBudget& budget, Remarks& remarks) {
  remarks.notes.push_back(absl::StrCat(
      frame.Name(), ": ", frame.format,
      frame.sources.size() > 1 ? absl::StrCat(", ", frame.sources.size(), " tables") : ""));
  STORVAL_RETURN_IF_ERROR(KeepWhere(options.where, frame));
  STORVAL_RETURN_IF_ERROR(Reshape(frame, budget, remarks));
  STORVAL_ASSIGN_OR_RETURN(const TimeColumns columns, ChooseTimeColumns(frame, options));
  STORVAL_ASSIGN_OR_RETURN(const int price_column,
                           ChoosePriceColumn(frame, columns.All(), options, remarks));
  STORVAL_ASSIGN_OR_RETURN(const WallTimes times,
                           ReadWallTimes(frame, columns, price_column, options, remarks));
  remarks.notes.push_back(absl::StrCat(frame.Name(), ": prices from ",
                                       Quoted(frame.columns[price_column].name), ", interval ",
                                       times.edge == StampEdge::kEnd ? "ends" : "starts", " from ",
                                       QuotedList(frame.NamesOf(columns.All()))));
  std::vector<const Row*> rows(times.rows.size());
  std::transform(times.rows.begin(), times.rows.end(), rows.begin(),
                 [](const WallTime& time) { return time.row; });
  STORVAL_ASSIGN_OR_RETURN(const auto prices,
                           ReadPriceCells(frame, price_column, rows, options, remarks));
  const size_t missing = std::count(prices.begin(), prices.end(), std::nullopt);
  if (missing > 0)
    remarks.notes.push_back(absl::StrCat(frame.Name(), ": ", missing, " row(s) have no price"));
  STORVAL_ASSIGN_OR_RETURN(std::vector<Interval> intervals,
                           PlaceInTime(frame, columns, times, prices, options, remarks));
  if (intervals.empty()) {
    return absl::NotFoundError(absl::StrCat(frame.Name(), ": ",
                                            Quoted(frame.columns[price_column].name),
                                            " holds no price; --column chooses another"));
  }
  WarnOfMixedSeries(frame, remarks);
  return intervals;
}

absl::Status CollectFrames(const PriceFile& file, int index, MemoryBudget& budget,
                           std::vector<Frame>& frames, std::vector<Omission>& omissions) {
  absl::StatusOr<std::vector<Table>> tables = ReadTables(file.bytes, budget);
  if (!tables.ok()) return FieldError(file.name, tables.status().message());
  if (tables->empty()) return FieldError(file.name, "it holds no table of prices");
  for (Table& table : *tables) {
    const Source source{index, file.name, table.sheet, table.row_noun};
    const size_t rows = table.rows.size();
    absl::StatusOr<Frame> frame = FindFrame(std::move(table), source, budget);
    if (absl::IsNotFound(frame.status())) {
      omissions.push_back({{source}, rows, frame.status()});
      continue;
    }
    STORVAL_RETURN_IF_ERROR(frame.status());
    MergeFrame(*std::move(frame), frames);
  }
  return absl::OkStatus();
}

// A sheet may hold something else, but every file must give prices.
absl::Status AccountFor(std::vector<Omission> omissions, const std::vector<bool>& file_read,
                        const ReadOptions& options, Remarks& remarks) {
  constexpr size_t kMostRowsOfNotes = 20;
  std::stable_sort(omissions.begin(), omissions.end(),
                   [](const Omission& a, const Omission& b) { return a.rows > b.rows; });
  for (const Omission& omission : omissions) {
    for (const Source& source : omission.sources) {
      if (!file_read[source.file]) return absl::InvalidArgumentError(omission.reason.message());
    }
    const bool expected = omission.rows <= kMostRowsOfNotes || !options.where.empty();
    (expected ? remarks.notes : remarks.warnings)
        .push_back(absl::StrCat("left out ", omission.reason.message()));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Reading> ReadPrices(const std::vector<PriceFile>& files,
                                   const ReadOptions& options) {
  if (files.empty()) return absl::InvalidArgumentError("no price file was given");
  if (options.step) STORVAL_RETURN_IF_ERROR(ValidatePriceStep("--step", *options.step));
  MemoryBudget budget(options.memory_limit_bytes);
  std::vector<Frame> frames;
  std::vector<Omission> omissions;
  for (int index = 0; index < files.size(); ++index) {
    STORVAL_RETURN_IF_ERROR(CollectFrames(files[index], index, budget, frames, omissions));
  }
  Reading reading;
  std::vector<Interval> intervals;
  std::vector<bool> file_read(files.size());
  for (Frame& frame : frames) {
    const size_t rows = frame.rows.size();
    // A sheet of notes may well hold a date and a number.
    if (rows < 3 && frames.size() > 1 && !frame.sources[0].sheet.empty()) {
      omissions.push_back(
          {frame.sources, rows, FieldError(frame.Name(), "too few rows for a table of prices")});
      continue;
    }
    Remarks remarks = reading.remarks;
    const absl::StatusOr<std::vector<Interval>> read = ReadFrame(frame, options, budget, remarks);
    if (absl::IsNotFound(read.status())) {
      omissions.push_back({frame.sources, rows, read.status()});
      continue;
    }
    STORVAL_RETURN_IF_ERROR(read.status());
    reading.remarks = std::move(remarks);
    intervals.insert(intervals.end(), read->begin(), read->end());
    for (const Source& source : frame.sources) file_read[source.file] = true;
  }
  STORVAL_RETURN_IF_ERROR(AccountFor(std::move(omissions), file_read, options, reading.remarks));
  STORVAL_ASSIGN_OR_RETURN(reading.series,
                           JoinIntervals(std::move(intervals), options, reading.remarks));
  return reading;
}

}  // namespace storval::prices
