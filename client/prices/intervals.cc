#include "client/prices/intervals.h"

#include <algorithm>
#include <map>
#include <unordered_set>

#include "client/prices/column_names.h"
#include "client/prices/zones.h"

namespace storval::prices {
namespace {

using TimeInfo = absl::TimeZone::TimeInfo;

// One way to understand a file's times.
struct ClockRule {
  std::optional<absl::TimeZone> zone;
  bool trust_offsets = true;
  // An end is either the label of the wall-clock interval before it, or an instant. The two differ
  // when the clock changes.
  bool ends_are_labels = true;
};

// The intervals under a rule, and how well they fit together.
struct Placement {
  ClockRule rule;
  std::vector<Interval> intervals;
  bool used_zone = false;
  std::optional<absl::CivilDay> elapsed_day;
  const Row* guessed_pass = nullptr;
  int overlaps = 0;
  int gaps = 0;
};

int64_t WallSeconds(absl::CivilSecond wall) { return wall - absl::CivilSecond(1970, 1, 1); }

// Whether each source's rows run forwards (1) or backwards (-1) in time, or in no order (0).
std::vector<int> Directions(const Frame& frame, const std::vector<WallTime>& rows) {
  std::vector<std::pair<int, int>> moves(frame.sources.size());
  for (int i = 1; i < rows.size(); ++i) {
    auto& [forwards, backwards] = moves[rows[i].row->source];
    forwards += rows[i].wall() > rows[i - 1].wall();
    backwards += rows[i].wall() < rows[i - 1].wall();
  }
  std::vector<int> directions(moves.size());
  std::transform(moves.begin(), moves.end(), directions.begin(), [](const auto& move) {
    return move.first >= 3 * move.second ? 1 : move.second >= 3 * move.first ? -1 : 0;
  });
  return directions;
}

// How one day's rows lie on its clock.
struct Day {
  struct Rows {
    int64_t last_start = -1;
    bool in_skipped_hour = false;

    void Add(int64_t start, bool skipped) {
      last_start = std::max(last_start, start);
      in_skipped_hour = in_skipped_hour || skipped;
    }
  };
  int64_t length = kDaySeconds;
  bool from_midnight = false;
  Rows all;      // That have a price.
  Rows nonzero;  // A zero may be a price, or only fill a row for an hour that the day lacks.

  // Whether the clock changes, and the periods count the time since midnight and do not name hours
  // of the clock. What looks like a clock must fill the day to show that.
  bool CountsElapsedTime(bool numbered) const {
    if (length >= kDaySeconds) return length > kDaySeconds && all.last_start >= kDaySeconds;
    if (nonzero.last_start >= length) return false;
    const bool filled = all.last_start >= length - kHourSeconds;
    if (nonzero.in_skipped_hour) return numbered || filled;
    return all.in_skipped_hour && filled && all.last_start < length;
  }
};

class Placer {
 public:
  Placer(const Frame& frame, const WallTimes& times,
         const std::vector<std::optional<double>>& prices, const ReadOptions& options)
      : frame_(frame),
        times_(times),
        prices_(prices),
        options_(options),
        directions_(Directions(frame, times.rows)) {
    for (const WallTime& time : times.rows) marks_second_pass_ |= time.pass == Pass::kSecond;
    if (times.edge != StampEdge::kEnd) return;
    std::vector<int64_t> walls;
    walls.reserve(times.rows.size());
    for (const WallTime& time : times.rows) walls.push_back(WallSeconds(time.wall()));
    wall_ends_ = {walls.begin(), walls.end()};
    wall_lengths_ = InferLengths(std::move(walls), StampEdge::kEnd);
  }

  absl::StatusOr<Placement> Place(const ClockRule& rule) const {
    Placement placement{.rule = rule};
    const std::map<absl::CivilDay, Day> days = (times_.counted || times_.clock_apart) && rule.zone
                                                   ? SurveyDays(*rule.zone)
                                                   : std::map<absl::CivilDay, Day>();
    std::map<std::pair<int, absl::CivilSecond>, int> passes;
    for (int i = 0; i < times_.rows.size(); ++i) {
      const WallTime& time = times_.rows[i];
      Interval interval{.length = times_.daily ? kDaySeconds : time.length.value_or(0),
                        .price = prices_[i].value_or(0),
                        .frame = &frame_,
                        .row = time.row};
      const bool has_offset = time.utc_offset && rule.trust_offsets;
      const auto found = has_offset ? days.end() : days.find(time.day);
      const Day day = found == days.end() ? Day{} : found->second;
      const bool elapsed = day.CountsElapsedTime(times_.counted);
      if (day.from_midnight && time.length && StartOf(i) >= (elapsed ? day.length : kDaySeconds)) {
        if (interval.price == 0) continue;  // A filler.
        return FieldError(frame_.Place(*time.row), "its period lies beyond the end of ",
                          absl::FormatCivilTime(time.day), " in ", ZoneName(*rule.zone),
                          "; give the market's own clock with --time-zone");
      }
      if (has_offset) {
        interval.utc_offset = *time.utc_offset;
        interval.start = WallSeconds(time.wall()) - interval.utc_offset;
      } else if (!rule.zone) {
        return FieldError(frame_.Place(*time.row),
                          "its time has no time zone; give one with --time-zone, "
                          "such as Europe/Berlin, UTC, or UTC+10 for a clock without summer time");
      } else if (elapsed) {
        placement.elapsed_day = placement.elapsed_day.value_or(time.day);
        interval.start = absl::ToUnixSeconds(absl::FromCivil(time.day, *rule.zone)) + time.seconds;
        interval.utc_offset = rule.zone->At(absl::FromUnixSeconds(interval.start)).offset;
      } else {
        const int64_t lead =
            rule.ends_are_labels && !EndsAfterSkippedHour(i, *rule.zone) ? LengthBefore(i) : 0;
        const absl::CivilSecond wall = MeantWall(time, lead, *rule.zone);
        const TimeInfo info = rule.zone->At(wall - lead);
        if (info.kind == TimeInfo::SKIPPED && interval.price == 0) continue;  // A filler row.
        if (info.kind == TimeInfo::SKIPPED) return NoSuchTime(time, *rule.zone);
        bool second = false;
        if (info.kind == TimeInfo::REPEATED) {
          const int seen = passes[{time.row->source, wall}]++;
          const int direction = directions_[time.row->source];
          // Without a "B", an "A" may mark either pass: "3, 3A" or "3A, 3".
          const bool marked =
              time.pass != Pass::kUnknown && (marks_second_pass_ || wall != time.wall());
          second = marked ? time.pass == Pass::kSecond : (seen % 2 == 1) != (direction < 0);
          if (!marked && direction == 0) placement.guessed_pass = time.row;
        }
        interval.start = absl::ToUnixSeconds(second ? info.post : info.pre) + lead;
        interval.utc_offset = WallSeconds(wall) - interval.start;
      }
      if (!prices_[i]) continue;
      placement.used_zone = placement.used_zone || !has_offset;
      if (time.length && !times_.counted && !elapsed) {
        STORVAL_ASSIGN_OR_RETURN(interval.length, TrueLength(time, interval.start, rule));
      }
      placement.intervals.push_back(interval);
    }
    STORVAL_RETURN_IF_ERROR(Finish(placement));
    return placement;
  }

 private:
  // How long before its stamp a row's interval starts, on the wall clock.
  int64_t LengthBefore(int i) const {
    if (times_.edge != StampEdge::kEnd) return 0;
    return times_.rows[i].length.value_or(wall_lengths_ ? (*wall_lengths_)[i] : 0);
  }

  // Seconds from the day's midnight, as the row counts them.
  int64_t StartOf(int i) const { return times_.rows[i].seconds - LengthBefore(i); }

  // Spring's hours may end at 1, 3, 4 as well as at 1, 2, 4: then 3 is an instant, and no label.
  bool EndsAfterSkippedHour(int i, const absl::TimeZone& zone) const {
    const absl::CivilSecond end = times_.rows[i].wall();
    return LengthBefore(i) > 0 && zone.At(end - LengthBefore(i)).kind == TimeInfo::SKIPPED &&
           !wall_ends_.contains(WallSeconds(end) - kHourSeconds);
  }

  // Some count the autumn's hours 1, 2, 2A, 3: there 2A is the first pass of hour 3.
  static absl::CivilSecond MeantWall(const WallTime& time, int64_t lead,
                                     const absl::TimeZone& zone) {
    const bool inserted = time.pass == Pass::kFirst &&
                          zone.At(time.wall() - lead).kind == TimeInfo::UNIQUE &&
                          zone.At(time.wall() - lead + kHourSeconds).kind == TimeInfo::REPEATED;
    return time.wall() + (inserted ? kHourSeconds : 0);
  }

  std::map<absl::CivilDay, Day> SurveyDays(const absl::TimeZone& zone) const {
    std::map<absl::CivilDay, Day> days;
    for (int i = 0; i < times_.rows.size(); ++i) {
      const absl::CivilDay date = times_.rows[i].day;
      if (!prices_[i]) continue;
      const auto [entry, added] = days.try_emplace(date);
      Day& day = entry->second;
      if (added)
        day.length =
            absl::ToInt64Seconds(absl::FromCivil(date + 1, zone) - absl::FromCivil(date, zone));
      const int64_t start = StartOf(i);
      const bool skipped = day.length < kDaySeconds && !EndsAfterSkippedHour(i, zone) &&
                           zone.At(absl::CivilSecond(date) + start).kind == TimeInfo::SKIPPED;
      day.from_midnight = day.from_midnight || start == 0;
      day.all.Add(start, skipped);
      if (prices_[i] != 0) day.nonzero.Add(start, skipped);
    }
    return days;
  }

  absl::Status NoSuchTime(const WallTime& time, const absl::TimeZone& zone) const {
    const absl::TimeZone fixed =
        absl::FixedTimeZone(StandardOffset(zone, absl::FromCivil(time.day, zone)));
    return FieldError(frame_.Place(*time.row), "it has a price for an hour that ", ZoneName(zone),
                      " skips on ", absl::FormatCivilTime(time.day),
                      "; if the file has no summer time, give --time-zone ", ZoneName(fixed),
                      ", and if the row is only a filler, delete it");
  }

  // Around a clock change, publishers write an end on either clock.
  absl::StatusOr<int64_t> TrueLength(const WallTime& time, int64_t start,
                                     const ClockRule& rule) const {
    const absl::CivilSecond end = time.wall() + time.length.value_or(0);
    std::vector<int64_t> lengths = {time.length.value_or(0)};
    if (time.end_utc_offset && rule.trust_offsets) {
      lengths = {WallSeconds(end) - *time.end_utc_offset - start};
    } else if (rule.zone) {
      const TimeInfo info = rule.zone->At(end);
      // A slot of several hours gains or loses one.
      if (lengths[0] > 2 * kHourSeconds && (lengths[0] < kDaySeconds || frame_.has_products))
        lengths.clear();
      lengths.push_back(absl::ToUnixSeconds(info.pre) - start);
      lengths.push_back(absl::ToUnixSeconds(info.post) - start);
    } else {
      lengths.push_back(lengths[0] + kHourSeconds);
    }
    std::erase_if(lengths, [](int64_t length) { return length <= 0; });
    if (lengths.empty())
      return FieldError(frame_.Place(*time.row), "its interval does not end after its start");
    return *std::min_element(lengths.begin(), lengths.end());
  }

  // Completes the lengths, turns ends into starts, and counts what does not fit.
  absl::Status Finish(Placement& placement) const {
    std::vector<Interval>& intervals = placement.intervals;
    std::vector<int64_t> stamps(intervals.size());
    std::transform(intervals.begin(), intervals.end(), stamps.begin(),
                   [](const Interval& one) { return one.start; });
    const std::optional<std::vector<int64_t>> lengths =
        InferLengths(std::move(stamps), times_.edge);
    for (int i = 0; i < intervals.size(); ++i) {
      Interval& interval = intervals[i];
      if (interval.length == 0 && !lengths && !options_.step) {
        return FieldError(interval.Place(),
                          "one time alone does not show how long its price holds; give --step");
      }
      if (interval.length == 0)
        interval.length = lengths ? (*lengths)[i] : absl::ToInt64Seconds(*options_.step);
      if (times_.edge == StampEdge::kEnd) interval.start -= interval.length;
    }
    std::stable_sort(intervals.begin(), intervals.end(),
                     [](const Interval& a, const Interval& b) { return a.start < b.start; });
    for (int i = 1; i < intervals.size(); ++i) {
      placement.overlaps += intervals[i].start < intervals[i - 1].end();
      placement.gaps += intervals[i].start > intervals[i - 1].end();
    }
    return absl::OkStatus();
  }

  const Frame& frame_;
  const WallTimes& times_;
  const std::vector<std::optional<double>>& prices_;
  const ReadOptions& options_;
  std::vector<int> directions_;
  bool marks_second_pass_ = false;
  std::unordered_set<int64_t> wall_ends_;
  std::optional<std::vector<int64_t>> wall_lengths_;
};

// The zones that the file names for its times: in their columns' names, a column, or a title.
std::vector<absl::TimeZone> StatedZones(const Frame& frame, const TimeColumns& columns) {
  std::vector<std::string> statements = {frame.columns[columns.main()].name};
  if (columns.date) statements.push_back(frame.columns[*columns.date].name);
  for (int i = 0; i < frame.columns.size(); ++i) {
    if (!Means(frame.columns[i], Meaning::kTimeZone) || i == columns.zone) continue;
    if (const std::vector<std::string> values = frame.DistinctValues(i); values.size() == 1) {
      statements.push_back(values[0]);
    }
  }
  statements.push_back(frame.titles.time_zone);
  for (const std::string& statement : statements) {
    if (std::vector<absl::TimeZone> zones = ZonesNamedIn(statement); !zones.empty()) return zones;
  }
  return {};
}

// --time-zone serves where the file names no zone, or one that may mean the same.
std::vector<absl::TimeZone> CandidateZones(std::vector<absl::TimeZone> stated,
                                           const ReadOptions& options, absl::Time when) {
  if (!options.time_zone) return stated;
  if (stated.empty()) return {*options.time_zone};
  if (stated[0] != absl::UTCTimeZone() &&
      StandardOffset(stated[0], when) == StandardOffset(*options.time_zone, when)) {
    const bool open = stated.size() > 1;
    stated.insert(open ? stated.begin() : stated.end(), *options.time_zone);
  }
  return stated;
}

// Days are 24 hours long only on a clock without summer time.
ClockRule DailyRule(const WallTimes& times, const std::vector<absl::TimeZone>& zones,
                    absl::Time when) {
  std::optional<int> offset;
  for (const WallTime& time : times.rows) {
    if (time.utc_offset) offset = std::min(*time.utc_offset, offset.value_or(*time.utc_offset));
  }
  if (!offset && !zones.empty()) offset = StandardOffset(zones[0], when);
  return {.zone = absl::FixedTimeZone(offset.value_or(0)), .trust_offsets = false};
}

// The first of the rules under which the intervals fit together best.
absl::StatusOr<Placement> BestPlacement(const Placer& placer, const std::vector<ClockRule>& rules,
                                        std::optional<absl::TimeZone>& rival) {
  absl::StatusOr<Placement> best = placer.Place(rules[0]);
  const auto misfit = [](const Placement& one) { return std::pair(one.overlaps, one.gaps); };
  for (int i = 1; i < rules.size() && (!best.ok() || best->used_zone); ++i) {
    absl::StatusOr<Placement> other = placer.Place(rules[i]);
    if (!other.ok()) continue;
    if (!best.ok() || misfit(*other) < misfit(*best)) {
      best = std::move(other);
      rival.reset();
    } else if (misfit(*other) == misfit(*best) && !best->intervals.empty() &&
               !other->intervals.empty() && other->intervals[0].start != best->intervals[0].start &&
               other->rule.zone != best->rule.zone) {
      rival = other->rule.zone;
    }
  }
  return best;
}

void DescribeClock(const Frame& frame, const Placement& placement, const ReadOptions& options,
                   std::optional<absl::TimeZone> rival, Remarks& remarks) {
  if (!placement.used_zone || !placement.rule.zone) {
    remarks.notes.push_back(absl::StrCat(frame.Name(), ": times carry their offset from UTC"));
    return;
  }
  const absl::TimeZone zone = *placement.rule.zone;
  const std::string choice = absl::StrCat(frame.Name(), ": times are read as ", ZoneName(zone));
  const auto agrees = [&](const Interval& one) {
    const absl::Time start = absl::FromUnixSeconds(one.start);
    return options.time_zone->At(start).offset == zone.At(start).offset;
  };
  if (options.time_zone &&
      !std::all_of(placement.intervals.begin(), placement.intervals.end(), agrees)) {
    (zone == absl::UTCTimeZone() ? remarks.notes : remarks.warnings)
        .push_back(absl::StrCat(choice, ", as the file has them, and not as ",
                                ZoneName(*options.time_zone)));
  } else if (rival && !options.time_zone) {
    remarks.warnings.push_back(absl::StrCat(choice, ", but the file may mean ", ZoneName(*rival),
                                            "; --time-zone settles it"));
  } else {
    remarks.notes.push_back(choice);
  }
  if (placement.elapsed_day) {
    remarks.notes.push_back(absl::StrCat(frame.Name(), ": when the clock changes, as on ",
                                         absl::FormatCivilTime(*placement.elapsed_day),
                                         ", periods count the time since midnight"));
  }
  if (placement.guessed_pass != nullptr) {
    remarks.warnings.push_back(absl::StrCat(frame.Place(*placement.guessed_pass),
                                            ": the rows are in no order, so "
                                            "the two passes of this repeated hour may be swapped"));
  }
}

}  // namespace

absl::StatusOr<std::vector<Interval>> PlaceInTime(const Frame& frame, const TimeColumns& columns,
                                                  const WallTimes& times,
                                                  const std::vector<std::optional<double>>& prices,
                                                  const ReadOptions& options, Remarks& remarks) {
  const absl::Time when = absl::FromCivil(times.rows[0].day, absl::UTCTimeZone());
  const std::vector<absl::TimeZone> zones =
      CandidateZones(StatedZones(frame, columns), options, when);
  std::vector<ClockRule> rules;
  for (const absl::TimeZone& zone : zones) {
    rules.push_back({.zone = zone});
    if (times.edge == StampEdge::kEnd) rules.push_back({.zone = zone, .ends_are_labels = false});
  }
  if (rules.empty()) rules.emplace_back();
  if (times.daily) rules = {DailyRule(times, zones, when)};

  const Placer placer(frame, times, prices, options);
  std::optional<absl::TimeZone> rival;
  STORVAL_ASSIGN_OR_RETURN(Placement placement, BestPlacement(placer, rules, rival));
  const auto has_offset = [](const WallTime& time) { return time.utc_offset.has_value(); };
  if (placement.overlaps > 0 && options.time_zone &&
      std::any_of(times.rows.begin(), times.rows.end(), has_offset)) {
    absl::StatusOr<Placement> by_wall =
        placer.Place({.zone = options.time_zone, .trust_offsets = false});
    if (by_wall.ok() && by_wall->overlaps == 0) {
      placement = *std::move(by_wall);
      remarks.warnings.push_back(
          absl::StrCat(frame.Name(), ": some offsets contradict ", ZoneName(*options.time_zone),
                       " and would give two prices for one time, so all offsets are ignored"));
    }
  }
  DescribeClock(frame, placement, times.daily ? ReadOptions{} : options, rival, remarks);
  return std::move(placement.intervals);
}

}  // namespace storval::prices
