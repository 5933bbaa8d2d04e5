#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/civil_time.h"
#include "absl/time/time.h"
#include "core/base/status.h"
#include "core/market/price_series.h"

// Reads price files as exchanges and operators publish them; docs/price-files.md has the rules.
// This is the folder's only public header. Its functions are thread-safe.
namespace storval::prices {

enum class StampEdge { kStart, kEnd };
enum class DateOrder { kDayMonthYear, kMonthDayYear, kYearMonthDay };
enum class DecimalMark { kPoint, kComma };
enum class Direction { kUp, kDown, kBoth };

inline constexpr const char* kPerMwAndHour = "MW/h";

// What settles an ambiguous file. Messages name each member by its flag, such as --time-column.
struct ReadOptions {
  struct Condition {
    std::string column;
    std::string value;
  };
  std::string column;
  std::vector<std::string> column_by_file;  // In place of `column`.
  std::string column_flag = "--column";     // What named it, for messages.
  // In place of `column`: the auction whose name the column has, exactly.
  std::string auction;
  // For a reserve's prices. It picks among the rows of several directions.
  std::optional<Direction> reserve;
  bool driver = false;  // Any numbers, which some of the files may lack.
  std::vector<Condition> where;
  std::vector<std::string> time_columns;
  std::optional<absl::TimeZone> time_zone;
  std::optional<StampEdge> stamps;
  std::optional<absl::Duration> step;
  std::optional<DateOrder> date_order;
  std::optional<DecimalMark> decimal_mark;
  std::optional<double> factor_to_mwh;  // --unit: what makes a price one per MWh.
  std::optional<absl::CivilDay> date;   // For a table that has only times of day.
  std::string encoding;                 // Of text that is not Unicode.
  // Files that would take more than this, unpacked and as tables, are refused.
  size_t memory_limit_bytes = size_t{1} << 30;
};

struct PriceFile {
  std::string name;  // For messages only: the content alone decides how a file is read.
  std::string bytes;
};

// What is said about a reading, for people.
struct Remarks {
  std::vector<std::string> notes;     // What was found and chosen.
  std::vector<std::string> warnings;  // Reasons to doubt it.
};

struct Reading {
  PriceSeries series;  // Starts and ends with a price.
  // What the files or --unit give the prices in, or empty. `series` is per MWh in any case.
  std::string currency;  // An ISO 4217 code, or a sign such as "$" that several share.
  std::string unit;      // "MWh", "kWh" or "ct/kWh", joined by " and "; or kPerMwAndHour.
  Remarks remarks;
};

// Joins the files into one history. INVALID_ARGUMENT names the file, the place, the cause, and the
// flag that settles it.
absl::StatusOr<Reading> ReadPrices(const std::vector<PriceFile>& files, const ReadOptions& options);

// A reading for each of `columns`, which agree in `where`, `encoding` and the memory limit. The
// files are parsed once.
absl::StatusOr<std::vector<Reading>> ReadColumns(const std::vector<PriceFile>& files,
                                                 const std::vector<ReadOptions>& columns);

// An IANA name, or a fixed offset such as "UTC+10" or "-05:00".
std::optional<absl::TimeZone> ParseTimeZone(const std::string& name);

}  // namespace storval::prices
