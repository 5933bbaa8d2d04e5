#include "core/backtest/history.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "core/base/field_checker.h"
#include "core/calibration/methods.h"
#include "core/storage/auctions.h"

namespace storval {
namespace {

using Kind = MarketHistory::Kind;

constexpr int kMostSeries = 32;
constexpr int kMostSeriesNameBytes = 200;

absl::Status CheckSeries(std::span<const NamedSeries> given, absl::Duration step,
                         const MarketTerms& market, int index) {
  const NamedSeries& series = given[index];
  const std::string& name = series.name;
  FieldChecker check(Indexed("history.series", index));
  check.Require(!name.empty() && name.size() <= kMostSeriesNameBytes &&
                    std::ranges::none_of(name, absl::ascii_iscntrl),
                "name", "must be one line of 1 to ", kMostSeriesNameBytes, " bytes");
  check.Require(std::ranges::count(given, name, &NamedSeries::name) == 1, "name", "is \"", name,
                "\", as is another's; names must be unique");
  const auto auction = std::ranges::find(market.auctions, name, &Auction::name);
  const bool fitted = auction != market.auctions.end() && auction->prices.empty();
  check.Require(series.driver || fitted, "name", "is \"", name,
                "\", but it is no driver, and no auction without known prices has that name");
  check.Require(!series.driver || !fitted, "driver", "is set, but \"", name,
                "\" is an auction, which is known results_delay after its gate");
  if (series.published_at) {
    check.Require(series.driver, "published_at", "applies only to a driver");
    check.Require(
        *series.published_at >= absl::ZeroDuration() && *series.published_at <= absl::Hours(24),
        "published_at", "is ", absl::FormatDuration(*series.published_at),
        ", must be from 0 to 24 hours");
  }
  const auto [shorter, longer] = std::minmax(series.values.step, step);
  check.Require(longer % shorter == absl::ZeroDuration(), "step", "is ",
                absl::FormatDuration(series.values.step),
                ", must be a multiple or a part of the history's");
  check.Require(!series.values.prices.empty(), "segments", "must have at least one");
  return check.status();
}

// A longer interval's value holds throughout it, and shorter ones are averaged.
std::vector<std::optional<double>> OnGrid(const PriceSeries& series, const MarketHistory& grid,
                                          int size) {
  std::vector<WeightedMean> means(size);
  const int held = std::max<int>(series.step / grid.step, 1);
  for (int i = 0; i < series.prices.size(); ++i) {
    const std::optional<double> value = series.prices[i];
    const int64_t first = (series.view().StartOf(i) - grid.start) / grid.step;
    for (int k = first; value && k < std::min<int64_t>(first + held, size); ++k)
      means[k].Add(*value);
  }
  std::vector<std::optional<double>> values(size);
  std::ranges::transform(means, values.begin(), &WeightedMean::mean);
  return values;
}

std::vector<absl::Time> ResultTimes(const MarketHistory& history, Auction auction, int first,
                                    int size) {
  auction.committed_mw.clear();
  auction.limit_mw.reset();
  // Longer blocks than the history are one before `first` and one after.
  const int block = auction.block_periods = std::min(auction.block_periods, size);
  const int before = block > 0 ? (block - first % block) % block : 0;
  const AuctionSchedule schedule(
      {history.StartOf(-before), history.step, before + size, history.time_zone}, auction,
      AuctionSchedule::Closed::kIfBooked);
  std::vector<absl::Time> times;
  for (const AuctionSchedule::Block& each : schedule.blocks())
    times.resize(each.periods.last - before, each.gate + auction.results_delay);
  return times;
}

std::vector<absl::Time> PublicationTimes(const MarketHistory& history, absl::Duration published_at,
                                         int size) {
  std::vector<absl::Time> times;
  for (absl::CivilDay day = absl::ToCivilDay(history.start, history.time_zone); times.size() < size;
       ++day) {
    const absl::Duration covered = absl::FromCivil(day + 1, history.time_zone) - history.start;
    times.resize(std::min<int64_t>(absl::Ceil(covered, history.step) / history.step, size),
                 StartOfDay(day - 1, history.time_zone, published_at));
  }
  return times;
}

}  // namespace

absl::StatusOr<MarketHistory> AlignHistory(const PriceSeries& spot,
                                           std::span<const NamedSeries> given,
                                           const MarketTerms& market, absl::TimeZone zone) {
  const absl::Duration step = spot.step;
  STORVAL_RETURN_IF_ERROR(ValidateModelStep("history.step", step));
  if (given.size() > kMostSeries) {
    return FieldError("history.series", "has ", given.size(), " entries, must have at most ",
                      kMostSeries);
  }
  for (int i = 0; i < given.size(); ++i)
    STORVAL_RETURN_IF_ERROR(CheckSeries(given, step, market, i));

  MarketHistory history{.step = step, .time_zone = zone};
  std::vector<const PriceSeries*> sources;
  for (const Auction& auction : market.auctions) {
    if (!auction.prices.empty()) continue;
    const auto found = std::ranges::find(given, auction.name, &NamedSeries::name);
    if (found == given.end()) {
      return FieldError("history.series", "lacks \"", absl::CEscape(auction.name.substr(0, 100)),
                        "\", and that auction has no known prices");
    }
    if (sources.empty()) history.day_start = auction.day_start;
    sources.push_back(&found->values);
    history.series.push_back({.name = auction.name,
                              .kind = auction.energy() ? Kind::kEnergy : Kind::kReserve,
                              .results_delay = auction.results_delay});
  }
  if (!spot.prices.empty()) {
    sources.push_back(&spot);
    history.series.push_back({.name = kOtherIncomes[kSpotIncome]});
  } else if (market.spot_limit_mw != 0 || sources.empty()) {
    return FieldError("history.segments",
                      "must have at least one, unless market.spot_limit_mw is 0 and an auction's "
                      "prices are a series");
  }
  // The markets set the grid's start. What a driver has before that is of no use.
  const absl::Time anchor = sources.back()->start;
  absl::Time start = anchor;
  for (const PriceSeries* source : sources) start = std::min(start, source->start);
  history.start = anchor + absl::Floor(start - anchor, step);
  std::vector<PriceSeries> drivers;
  drivers.reserve(given.size());
  for (int i = 0; i < given.size(); ++i) {
    const NamedSeries& series = given[i];
    const PriceSeriesView view = series.values.view();
    if ((view.start - anchor) % std::min(step, view.step) != absl::ZeroDuration()) {
      return FieldError(Indexed("history.series", i) + ".segments", "of \"", series.name,
                        "\" do not start on the history's grid");
    }
    if (!series.driver) continue;
    const PriceSeriesView used = view.Slice(view.IndexFrom(history.start), view.size());
    sources.push_back(&drivers.emplace_back(
        PriceSeries{used.start, used.step, {used.prices.begin(), used.prices.end()}}));
    history.series.push_back({.name = series.name, .kind = Kind::kDriver});
  }
  int64_t size = 0;
  for (const PriceSeries* source : sources)
    size = std::max(size, absl::Ceil(source->view().end() - history.start, step) / step);
  if (size > kMostPriceIntervals || size * std::ssize(sources) > kMostHistoryValues) {
    return FieldError("history.series", "cover ", size, " steps each; they must cover at most ",
                      kMostPriceIntervals, ", and ", kMostHistoryValues, " together");
  }
  for (int i = 0; i < sources.size(); ++i)
    history.series[i].values = OnGrid(*sources[i], history, size);
  return history;
}

void ScheduleHistory(std::span<const NamedSeries> given, const MarketTerms& market, int first,
                     int periods, MarketHistory& history) {
  const int size = first + periods;
  for (MarketHistory::Series& series : history.series) {
    series.values.resize(size);
    if (series.kind == Kind::kSpot) {
      series.known_at.resize(size);
      for (int i = 0; i < size; ++i) series.known_at[i] = history.StartOf(i);
    } else if (series.kind == Kind::kDriver) {
      const auto driver = std::ranges::find(given, series.name, &NamedSeries::name);
      series.known_at =
          PublicationTimes(history, driver->published_at.value_or(absl::Hours(24)), size);
    } else {
      series.known_at = ResultTimes(
          history, *std::ranges::find(market.auctions, series.name, &Auction::name), first, size);
    }
  }
}

int EndOfPrices(const MarketHistory& history, int stop) {
  const auto lacks_last = [&](const MarketHistory::Series& series) {
    return series.kind != Kind::kDriver && !series.values[stop - 1];
  };
  while (stop > 0 && std::ranges::any_of(history.series, lacks_last)) --stop;
  return stop;
}

int LeadingSeries(const MarketHistory& history) {
  return history.Find(Kind::kSpot).value_or(history.Find(Kind::kEnergy).value_or(0));
}

absl::StatusOr<CalibrationMethod> ChooseMethod(const CalibrationSettings& asked,
                                               const MarketHistory& history) {
  using enum CalibrationMethod;
  const bool auctions = history.series[0].kind != Kind::kSpot;
  const bool drivers = history.Find(Kind::kDriver).has_value();
  CalibrationMethod method = asked.method;
  if (method == kAutomatic) {
    method = auctions ? kAuctionPrices : drivers ? kRealTime : kAdaptive;
  }
  FieldChecker check("calibration");
  check.Require(auctions == (method == kAuctionPrices), "method",
                auctions ? "must be AUCTION_PRICES, as the history has auctions' prices"
                         : "is AUCTION_PRICES, but the history has no auction's prices");
  check.Require(!drivers || FitsDays(method), "method",
                "takes no drivers: leave it out, or give REAL_TIME");
  check.Require(
      !asked.transform || !FitsDays(method), "transform",
      "applies only to the methods ADAPTIVE and PAPER, which take no auctions or drivers");
  STORVAL_RETURN_IF_ERROR(check.status());
  return method;
}

double MeanSize(std::span<const std::optional<double>> values) {
  WeightedMean size;
  for (const std::optional<double>& value : values) {
    if (value) size.Add(std::abs(*value));
  }
  return size.mean().value_or(0);
}

std::string Describe(const MarketHistory::Series& series) {
  if (series.kind == Kind::kSpot) return "the spot price";
  return absl::StrCat(series.kind == Kind::kDriver ? "the driver \"" : "the auction \"",
                      series.name, "\"");
}

std::string LocalTime(absl::Time time, absl::TimeZone zone) {
  return absl::FormatTime("%Y-%m-%d %H:%M", time, zone);
}

}  // namespace storval
