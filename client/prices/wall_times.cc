#include "client/prices/wall_times.h"

#include <re2/re2.h>

#include <algorithm>
#include <set>

#include "client/prices/cell_text.h"
#include "client/prices/column_names.h"
#include "client/prices/date_order.h"
#include "client/prices/zones.h"

namespace storval::prices {
namespace {

// A row's time, from all of its columns. A counter's number stands in for the clock's seconds.
struct WrittenRow {
  const Row* row;
  WrittenDate date;
  WrittenClock clock;
  std::optional<Moment> end;
};

// Reads rows from the top down, as a date may be written only in its day's first row.
class RowTimeParser {
 public:
  explicit RowTimeParser(const TimeColumns& columns) : columns_(columns) {}

  std::optional<WrittenRow> Parse(const Row& row) {
    std::optional<WrittenStamp> stamp;
    if (columns_.date && !row.cells[*columns_.date].text.empty()) {
      stamp = ParseIn(row, *columns_.date);
      date_ = stamp ? stamp->start.date : std::nullopt;
      if (!date_) return std::nullopt;
    }
    if (columns_.stamp) {
      stamp = ParseIn(row, *columns_.stamp);
    } else if (columns_.counter) {
      stamp = Counted(row);
    } else if (stamp) {
      stamp->end.reset();
    }
    if (!stamp || !(stamp->start.date || date_)) return std::nullopt;
    WrittenRow written{&row, stamp->start.date ? *stamp->start.date : *date_,
                       stamp->start.clock.value_or(WrittenClock{}), stamp->end};
    if (columns_.end && !written.end && !IsMissing(row.cells[*columns_.end].text)) {
      const std::optional<WrittenStamp> end = ParseIn(row, *columns_.end);
      if (!end) return std::nullopt;
      written.end = end->start;
    }
    if (columns_.resolution && !written.end && !columns_.counter) {
      const std::optional<absl::Duration> step =
          ParseResolution(row.cells[*columns_.resolution].text);
      const int seconds = absl::ToInt64Seconds(step.value_or(absl::ZeroDuration()));
      if (step)
        written.end = Moment{.clock = WrittenClock{.seconds = written.clock.seconds + seconds}};
    }
    ReadSideColumns(row, written.clock);
    if (columns_.end_zone && written.end && written.end->clock) {
      written.end->clock->utc_offset = ParseUtcOffset(row.cells[*columns_.end_zone].text);
    }
    return written;
  }

  // The one that Parse read last, and so failed on.
  int last_column() const { return last_column_; }

 private:
  std::optional<WrittenStamp> ParseIn(const Row& row, int column) {
    last_column_ = column;
    return ParseStamp(row.cells[column].text);
  }

  std::optional<WrittenStamp> Counted(const Row& row) {
    std::optional<int> count;
    for (const std::optional<int>& column : {columns_.part, columns_.minute, columns_.counter}) {
      if (!column) continue;
      count = ParseCount(row.cells[last_column_ = *column]);
      if (!count) return std::nullopt;
    }
    const std::optional<WrittenClock> marked =
        ParseIn(row, last_column_).value_or(WrittenStamp{}).start.clock;
    return WrittenStamp{
        .start = {.clock = WrittenClock{.seconds = count.value_or(0),
                                        .pass = marked ? marked->pass : Pass::kUnknown}}};
  }

  void ReadSideColumns(const Row& row, WrittenClock& clock) const {
    static const RE2 kYes("(?i)y|yes|true|1");
    if (columns_.zone && !clock.utc_offset)
      clock.utc_offset = ParseUtcOffset(row.cells[*columns_.zone].text);
    if (columns_.repeated && RE2::FullMatch(row.cells[*columns_.repeated].text, kYes))
      clock.pass = Pass::kSecond;
  }

  const TimeColumns& columns_;
  std::optional<WrittenDate> date_;
  int last_column_ = 0;
};

// Rows without a time are passed over only if they cannot hold one of the series' prices.
absl::StatusOr<std::vector<WrittenRow>> ParseRows(const Frame& frame, const TimeColumns& columns,
                                                  int price_column, Remarks& remarks) {
  RowTimeParser parser(columns);
  std::vector<WrittenRow> written;
  const Row* foreign_header = nullptr;
  std::vector<const Row*> summaries;
  for (const Row& row : frame.rows) {
    if (const std::optional<WrittenRow> time = parser.Parse(row)) {
      if (foreign_header != nullptr && foreign_header->source == row.source) {
        return FieldError(frame.Place(*foreign_header),
                          "another table starts here; put each in a file or sheet of its own");
      }
      // A month's table may have an empty row for February 30.
      const bool exists = !time->date.settled || time->date.In(DateOrder::kYearMonthDay);
      if (exists || !IsMissing(row.cells[price_column].text)) written.push_back(*time);
      continue;
    }
    const Cell& price = row.cells[price_column];
    const std::string& time = row.cells[parser.last_column()].text;
    if (IsMissing(price.text)) continue;
    if (!ParseNumber(price) && price.text != kUncalculated) {
      if (price_column > 0 || !time.empty()) foreign_header = &row;
    } else if (IsSummary(row) && !RE2::PartialMatch(time, R"(\d\d[-./:]\d)")) {
      summaries.push_back(&row);
    } else if (time.empty() && &row == &frame.rows.back()) {
      remarks.warnings.push_back(absl::StrCat(frame.Place(row), ": left out, as it has no time"));
    } else {
      return FieldError(frame.Place(row), Quoted(time), " in ",
                        Quoted(frame.columns[parser.last_column()].name),
                        " is not a date or time that can be read");
    }
  }
  if (!summaries.empty()) {
    remarks.notes.push_back(absl::StrCat(frame.Place(*summaries[0]), ": left out ",
                                         summaries.size(), " row(s) of totals or averages"));
  }
  if (written.empty())
    return absl::NotFoundError(absl::StrCat(frame.Name(), ": no row has a time"));
  return written;
}

// "00:00-01:00" is a range and not an offset if the second part follows the first in every row.
void UndoFalseOffsets(std::vector<WrittenRow>& rows) {
  std::set<int> offsets;
  for (const WrittenRow& row : rows) {
    const int offset = row.clock.utc_offset.value_or(1);
    const int length = (kDaySeconds - offset - row.clock.seconds) % kDaySeconds;
    if (row.end || offset > 0 || length <= 0 || length > 2 * kHourSeconds) return;
    offsets.insert(offset);
  }
  if (offsets.size() < 2) return;
  for (WrittenRow& row : rows) {
    row.end = Moment{.clock = WrittenClock{.seconds = -row.clock.utc_offset.value_or(0)}};
    row.clock.utc_offset.reset();
  }
}

absl::StatusOr<WallTime> ToWallTime(const Frame& frame, const WrittenRow& written,
                                    DateOrder order) {
  WallTime time{.row = written.row,
                .day = written.date.In(order).value_or(absl::CivilDay()),
                .seconds = written.clock.seconds,
                .utc_offset = written.clock.utc_offset,
                .pass = written.clock.pass};
  if (std::abs(time.utc_offset.value_or(0)) > 14 * kHourSeconds) {
    return FieldError(frame.Place(*time.row), "no time zone is more than 14 hours from UTC");
  }
  if (!written.end) return time;
  const WrittenClock clock = written.end->clock.value_or(WrittenClock{});
  const absl::CivilDay day =
      written.end->date ? written.end->date->In(order).value_or(time.day) : time.day;
  int64_t length = absl::CivilSecond(day) + clock.seconds - time.wall();
  // An end may lie up to an hour before its start on the wall clock, when summer time ends.
  if (day == time.day && length <= -kHourSeconds - 1) length += kDaySeconds;
  // Inclusive ends: 00:59:59 and 00:59.
  if (length % 60 == 59) length += 1;
  if (length % 300 == 240) length += 60;
  // Publishers get the odd end wrong at a clock change; the next row's start then shows it.
  if (length < -kHourSeconds || length > kDaySeconds + kHourSeconds) return time;
  time.length = length;
  time.end_utc_offset = clock.utc_offset;
  return time;
}

// A spreadsheet shows 24:00 as 00:00, which then comes after 23:00 on the same date.
void RestoreDayEnds(std::vector<WallTime>& rows) {
  std::vector<WallTime*> midnights;
  for (int i = 0; i < rows.size(); ++i) {
    if (rows[i].seconds != 0) continue;
    if (i == 0 || rows[i].length || rows[i - 1].day != rows[i].day ||
        rows[i - 1].seconds < 23 * kHourSeconds)
      return;
    midnights.push_back(&rows[i]);
  }
  for (WallTime* time : midnights) time->seconds = kDaySeconds;
}

// Whether the times run from one step after a midnight up to a midnight, as ends do.
bool LookLikeEnds(const WallTimes& times) {
  std::set<absl::CivilSecond> walls;
  for (const WallTime& row : times.rows) walls.insert(walls.end(), row.wall());
  if (walls.size() < 3) return false;
  const absl::CivilSecond first = *walls.begin();
  const absl::CivilSecond last = *walls.rbegin();
  const int64_t step = *std::next(walls.begin()) - first;
  // Hours that are counted from 1 stop at 23 on the day that summer time starts.
  const bool short_day = times.bare_hours && walls.size() == 23 && last.hour() == 23;
  return first - absl::CivilSecond(absl::CivilDay(first)) == step &&
         (last == absl::CivilDay(last) || short_day);
}

// A day that has 00:00 as well as 24:00 has 25 starts.
bool ReachDayEnds(const std::vector<WallTime>& rows) {
  std::set<absl::CivilDay> started;
  for (const WallTime& row : rows) {
    if (row.seconds == 0) started.insert(row.day);
  }
  return std::any_of(rows.begin(), rows.end(), [&](const WallTime& row) {
    return row.seconds >= kDaySeconds && !started.contains(row.day);
  });
}

absl::Status SettleEdge(const Frame& frame, const TimeColumns& columns, const ReadOptions& options,
                        WallTimes& times, Remarks& remarks) {
  const Column& column = frame.columns[columns.main()];
  std::vector<WallTime>& rows = times.rows;
  if (std::any_of(rows.begin(), rows.end(), [](const WallTime& row) { return row.length; })) {
    if (options.stamps == StampEdge::kEnd) {
      remarks.warnings.push_back(
          absl::StrCat(frame.Name(), ": --stamps is not used, as each row has its start and end"));
    }
    return absl::OkStatus();
  }
  times.daily =
      std::all_of(rows.begin(), rows.end(), [](const WallTime& row) { return row.seconds == 0; });
  if (!times.daily) RestoreDayEnds(rows);
  times.counted = ReachDayEnds(rows);
  const bool ending =
      times.counted || ((MeansEnd(column) || columns.stamps_end_ranges) && !times.daily);
  times.edge = options.stamps.value_or(ending ? StampEdge::kEnd : StampEdge::kStart);
  times.counted = times.counted || (times.bare_hours && times.edge == StampEdge::kEnd);
  if (options.stamps || ending || Means(column, Meaning::kStart) || !LookLikeEnds(times))
    return absl::OkStatus();
  const std::string doubt = absl::StrCat(
      frame.Name(), ": the times in ", Quoted(column.name),
      " run from one step after midnight up to midnight, as if each marked its interval's end");
  if (rows[0].utc_offset != 0) {
    return absl::InvalidArgumentError(absl::StrCat(doubt, "; give --stamps end or --stamps start"));
  }
  remarks.warnings.push_back(absl::StrCat(doubt, "; read as starts, which --stamps end overrules"));
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<WallTimes> ReadWallTimes(const Frame& frame, const TimeColumns& columns,
                                        int price_column, const ReadOptions& options,
                                        Remarks& remarks) {
  STORVAL_ASSIGN_OR_RETURN(std::vector<WrittenRow> written,
                           ParseRows(frame, columns, price_column, remarks));
  UndoFalseOffsets(written);
  std::vector<DatedRow> dates;
  for (const WrittenRow& row : written) {
    dates.push_back({row.row, row.date});
    if (row.end && row.end->date) dates.push_back({row.row, *row.end->date});
  }
  STORVAL_ASSIGN_OR_RETURN(const DateOrder order, SettleDateOrder(frame, dates, options, remarks));
  WallTimes times{.clock_apart = columns.date && columns.stamp};
  times.bare_hours = std::all_of(written.begin(), written.end(), [](const WrittenRow& row) {
    return row.clock.hour_only && !row.clock.utc_offset;
  });
  size_t wrong_ends = 0;
  for (const WrittenRow& row : written) {
    STORVAL_ASSIGN_OR_RETURN(times.rows.emplace_back(), ToWallTime(frame, row, order));
    if (row.end && !times.rows.back().length && ++wrong_ends > written.size() / 20) {
      return FieldError(frame.Place(*row.row),
                        "its interval does not end within a day after its start");
    }
  }
  STORVAL_RETURN_IF_ERROR(columns.counter ? PlaceCountedPeriods(frame, columns, options, times)
                                          : SettleEdge(frame, columns, options, times, remarks));
  return times;
}

}  // namespace storval::prices
