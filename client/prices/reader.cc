#include "client/prices/reader.h"

#include <algorithm>
#include <map>

#include "client/prices/auctions.h"
#include "client/prices/cell_text.h"
#include "client/prices/frame.h"
#include "client/prices/intervals.h"
#include "client/prices/market_check.h"
#include "client/prices/price_cells.h"
#include "client/prices/price_column.h"
#include "client/prices/reserve_products.h"
#include "client/prices/time_columns.h"
#include "client/prices/wall_times.h"
#include "core/base/parallel.h"

namespace storval::prices {
namespace {

// Why a table, or several with one header, gave no prices.
struct Omission {
  std::vector<Source> sources;
  size_t rows = 0;
  absl::Status reason;
};

// Takes one call's files from bytes to a history. A copy of it can read another column.
class HistoryReader {
 public:
  HistoryReader(const std::vector<PriceFile>& files, const ReadOptions& options)
      : files_(files), options_(options), budget_(options.memory_limit_bytes) {}

  absl::Status Parse() {
    for (int index = 0; index < files_.size(); ++index) STORVAL_RETURN_IF_ERROR(Collect(index));
    return absl::OkStatus();
  }

  absl::StatusOr<Reading> Read(const ReadOptions& options) && {
    options_ = options;
    // What is wrong with a file, such as formulas without results, is often why it is refused.
    const std::vector<std::string> faults = remarks_.warnings;
    const absl::Status status = ReadFrames();
    if (!status.ok()) {
      return absl::InvalidArgumentError(
          absl::StrCat(status.message(), faults.empty() ? "" : "; note " + faults[0]));
    }
    market_.WarnOfAssumptions(remarks_);
    STORVAL_ASSIGN_OR_RETURN(PriceSeries series,
                             JoinIntervals(std::move(intervals_), options_, remarks_));
    return Reading{std::move(series), market_.currency(), per_mw_ ? kPerMwAndHour : market_.unit(),
                   std::move(remarks_)};
  }

 private:
  absl::Status Collect(int index) {
    const PriceFile& file = files_[index];
    absl::StatusOr<std::vector<Table>> tables = ReadTables(file, options_.encoding, budget_);
    if (!tables.ok()) return FieldError(file.name, tables.status().message());
    if (tables->empty()) return FieldError(file.name, "it holds no table of prices");
    for (Table& table : *tables) {
      const Source source{index, file.name, table.sheet};
      if (SetAside(table, source)) continue;
      for (const std::string& warning : table.warnings) {
        remarks_.warnings.push_back(absl::StrCat(source.Name(), ": ", warning));
      }
      const size_t rows = table.rows.size();
      absl::StatusOr<Frame> frame = FindFrame(std::move(table), source, budget_);
      if (absl::IsNotFound(frame.status())) {
        omissions_.push_back({{source}, rows, frame.status()});
        continue;
      }
      STORVAL_RETURN_IF_ERROR(frame.status());
      const auto [place, added] = frame_by_signature_.emplace(frame->Signature(), frames_.size());
      if (added) {
        frames_.push_back(*std::move(frame));
      } else {
        frames_[place->second].Append(*std::move(frame));
      }
    }
    return absl::OkStatus();
  }

  bool SetAside(const Table& table, const Source& source) {
    const auto names_it = [&](const ReadOptions::Condition& condition) {
      return WordsOf(condition.column) == "sheet" && source.IsSheet(CleanText(condition.value));
    };
    if (table.aside == Table::Aside::kNo ||
        std::any_of(options_.where.begin(), options_.where.end(), names_it)) {
      return false;
    }
    const bool hidden = table.aside == Table::Aside::kHidden;
    if (table.rows.size() > 2) {
      (hidden ? remarks_.warnings : remarks_.notes)
          .push_back(absl::StrCat(source.Name(), ": left out, as it is ",
                                  hidden ? "hidden" : "a short list beside a longer one", "; ",
                                  source.WhereAdvice(), " reads it"));
    }
    return true;
  }

  absl::Status ReadFrames() {
    for (Frame& frame : frames_) {
      const size_t rows = frame.rows.size();
      // A sheet of notes may well hold a date and a number. A day on its side is one long row.
      if (rows < 3 && frame.columns.size() < 23 && frames_.size() > 1 &&
          !frame.sources[0].sheet.empty()) {
        omissions_.push_back(
            {frame.sources, rows, FieldError(frame.Name(), "too few rows for a table of prices")});
        continue;
      }
      const size_t notes = remarks_.notes.size();
      const size_t warnings = remarks_.warnings.size();
      absl::Status status = ReadFrame(frame);
      if (status.ok()) continue;
      if (!absl::IsNotFound(status)) return status;
      omissions_.push_back({frame.sources, rows, status});
      remarks_.notes.resize(notes);
      remarks_.warnings.resize(warnings);
    }
    return AccountForOmissions();
  }

  absl::Status TakeColumnOfFile(const Frame& frame) {
    if (options_.column_by_file.empty()) return absl::OkStatus();
    options_.column = options_.column_by_file[frame.sources[0].file];
    for (const Source& source : frame.sources) {
      const std::string& column = options_.column_by_file[source.file];
      if (column == options_.column) continue;
      return FieldError(source.Name(), options_.column_flag, " joins ", Quoted(column), " to ",
                        Quoted(options_.column), " of a file with the same columns");
    }
    return absl::OkStatus();
  }

  absl::Status ReadFrame(Frame& frame) {
    const auto note = [&](const auto&... parts) {
      remarks_.notes.push_back(absl::StrCat(frame.Name(), ": ", parts...));
    };
    note(frame.format,
         frame.sources.size() > 1 ? absl::StrCat(", ", frame.sources.size(), " tables") : "");
    STORVAL_RETURN_IF_ERROR(TakeColumnOfFile(frame));
    STORVAL_RETURN_IF_ERROR(SplitProductLabels(frame, options_, budget_));
    STORVAL_RETURN_IF_ERROR(KeepWhere(options_.where, frame));
    STORVAL_RETURN_IF_ERROR(KeepOneDirection(frame, options_, remarks_));
    STORVAL_ASSIGN_OR_RETURN(const std::string auction, KeepOneAuction(frame, options_, remarks_));
    STORVAL_RETURN_IF_ERROR(Reshape(frame, options_, budget_, remarks_));
    STORVAL_ASSIGN_OR_RETURN(const TimeColumns columns, ChooseTimeColumns(frame, options_));
    STORVAL_ASSIGN_OR_RETURN(const int price_column,
                             ChoosePriceColumn(frame, columns.All(), options_, remarks_));
    frame.price_column = price_column;
    const std::string price_name = Quoted(frame.columns[price_column].name);
    STORVAL_ASSIGN_OR_RETURN(const WallTimes times,
                             ReadWallTimes(frame, columns, price_column, options_, remarks_));
    note("prices from ", price_name, ", interval ",
         times.edge == StampEdge::kEnd ? "ends" : "starts", " from ",
         QuotedList(frame.NamesOf(columns.All())));
    std::vector<const Row*> rows(times.rows.size());
    std::transform(times.rows.begin(), times.rows.end(), rows.begin(),
                   [](const WallTime& time) { return time.row; });
    STORVAL_ASSIGN_OR_RETURN(const PriceCells cells,
                             ReadPriceCells(frame, price_column, rows, options_, remarks_));
    const size_t missing = std::count(cells.prices.begin(), cells.prices.end(), std::nullopt);
    if (missing > 0) note(missing, " row(s) have no price");
    STORVAL_ASSIGN_OR_RETURN(std::vector<Interval> intervals,
                             PlaceInTime(frame, columns, times, cells.prices, options_, remarks_));
    if (intervals.empty()) {
      return absl::NotFoundError(absl::StrCat(
          frame.Name(), ": ", price_name, " holds no price",
          options_.auction.empty() ? "; " + options_.column_flag + " chooses another" : ""));
    }
    STORVAL_RETURN_IF_ERROR(market_.Add(frame, intervals, cells, auction, remarks_));
    STORVAL_RETURN_IF_ERROR(SpreadOverHours(frame, columns, options_, intervals, remarks_));
    per_mw_ = per_mw_ || CapacityUnitIn(frame.columns[price_column].name);
    intervals_.insert(intervals_.end(), intervals.begin(), intervals.end());
    for (const Source& source : frame.sources) understood_[source.file] = true;
    for (const Interval& one : intervals) used_[frame.sources[one.row->source].file] = true;
    return absl::OkStatus();
  }

  // A sheet may hold something else, but every file must hold prices. A driver may start late.
  absl::Status AccountForOmissions() {
    constexpr size_t kMostRowsOfNotes = 20;
    std::stable_sort(omissions_.begin(), omissions_.end(),
                     [](const Omission& a, const Omission& b) { return a.rows > b.rows; });
    const bool optional = options_.driver && options_.column_by_file.empty() && !intervals_.empty();
    for (const Omission& omission : omissions_) {
      const bool whole_file = std::ranges::any_of(
          omission.sources, [&](const Source& source) { return !understood_[source.file]; });
      if (whole_file && !optional) return omission.reason;
      const bool expected =
          !whole_file && (omission.rows <= kMostRowsOfNotes || !options_.where.empty());
      (expected ? remarks_.notes : remarks_.warnings)
          .push_back(absl::StrCat("left out ", omission.reason.message()));
    }
    for (int i = 0; i < files_.size() && !optional; ++i) {
      if (!understood_[i]) return FieldError(files_[i].name, "it shows no table of prices");
      if (!used_[i]) remarks_.warnings.push_back(files_[i].name + ": no price is taken from it");
    }
    return absl::OkStatus();
  }

  const std::vector<PriceFile>& files_;
  ReadOptions options_;
  MemoryBudget budget_;
  std::vector<Frame> frames_;
  std::map<std::string, int> frame_by_signature_;
  std::vector<Omission> omissions_;
  std::vector<bool> understood_ = std::vector<bool>(files_.size());
  std::vector<bool> used_ = understood_;
  MarketCheck market_;
  bool per_mw_ = false;
  std::vector<Interval> intervals_;
  Remarks remarks_;
};

}  // namespace

absl::StatusOr<std::vector<Reading>> ReadColumns(const std::vector<PriceFile>& files,
                                                 const std::vector<ReadOptions>& columns) {
  constexpr int kMostReaders = 4;  // Each holds a copy of the tables.
  if (files.empty()) return absl::InvalidArgumentError("no price file was given");
  for (const ReadOptions& options : columns) {
    if (options.step) STORVAL_RETURN_IF_ERROR(ValidatePriceStep("--step", *options.step));
  }
  std::vector<Reading> readings(columns.size());
  if (columns.empty()) return readings;
  HistoryReader parsed(files, columns[0]);
  STORVAL_RETURN_IF_ERROR(parsed.Parse());
  STORVAL_RETURN_IF_ERROR(ParallelFor(kMostReaders, columns.size(), [&](int i) {
    HistoryReader reader = columns.size() == 1 ? std::move(parsed) : HistoryReader(parsed);
    STORVAL_ASSIGN_OR_RETURN(readings[i], std::move(reader).Read(columns[i]));
    return absl::OkStatus();
  }));
  return readings;
}

absl::StatusOr<Reading> ReadPrices(const std::vector<PriceFile>& files,
                                   const ReadOptions& options) {
  STORVAL_ASSIGN_OR_RETURN(std::vector<Reading> readings, ReadColumns(files, {options}));
  return std::move(readings[0]);
}

}  // namespace storval::prices
