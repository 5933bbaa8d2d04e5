#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <numeric>
#include <random>

#include "core/base/field_checker.h"
#include "core/calibration/spread_chain.h"
#include "core/calibration/spread_model.h"

namespace storval {
namespace {

constexpr int kSpreadHistoryDays = 1100;
constexpr double kSpreadHalfLifeDays = 365;
// The scale is this share of the day-ahead price plus a share of the typical one.
constexpr double kSpreadScaleShare = 0.5;
constexpr double kSpreadFloorShare = 0.25;
// The outlook sees spreads flattened to this many times their median size, so spikes do not rule
// it.
constexpr double kOutlookCap = 20;
// Draws its slopes to 0, as this many observations of the median size would.
constexpr double kOutlookRidge = 30;
constexpr int kOutlookLagDays = 7;
// How fast the days fade that set the spread's size after the outlook.
constexpr double kSwingHalfLifeDays = 30;
// A trader catches more of a real swing than of the chain's, as the outlook sees some of it coming.
constexpr double kSwingAllowance = 1.08;
constexpr double kMostLaterShrinkage = 0.6;

constexpr int kPastSignals = 7;
constexpr int kAheadSignals = 6;
using PastSignals = Eigen::Matrix<double, kPastSignals, 1>;
using AheadSignals = Eigen::Matrix<double, kAheadSignals, 1>;
using SpreadSignals = Eigen::Matrix<double, kPastSignals + kAheadSignals, 1>;

constexpr double kNoSpread = std::numeric_limits<double>::quiet_NaN();

// Means over stretches of a series, in constant time. Gaps are NaN, and are left out.
class StretchMeans {
 public:
  StretchMeans() = default;
  explicit StretchMeans(std::span<const double> values)
      : sums_(values.size() + 1), counts_(values.size() + 1) {
    double sum = 0;
    int count = 0;
    for (int i = 0; i < values.size(); ++i) {
      if (!std::isnan(values[i])) {
        sum += values[i];
        ++count;
      }
      sums_[i + 1] = sum;
      counts_[i + 1] = count;
    }
  }

  // From `first` to `last`, both included.
  double Of(int first, int last, double otherwise = 0) const {
    const int size = sums_.size() - 1;
    const int low = std::clamp(first, 0, size);
    const int high = std::clamp(last + 1, 0, size);
    const int count = counts_[high] - counts_[low];
    return count > 0 ? (sums_[high] - sums_[low]) / count : otherwise;
  }

 private:
  std::vector<double> sums_;
  std::vector<int> counts_;
};

struct SpreadUnits {
  double floor = 1;
  double cap = 1;

  double ScaleAt(double price) const { return floor + kSpreadScaleShare * std::abs(price); }
  double Flatten(double spread) const { return cap * spread / (cap + std::abs(spread)); }
};

// A stretch of both series, and the signals that the outlook reads from it.
class SpreadWindow {
 public:
  SpreadWindow(const PriceSeriesView& spot, const PriceSeriesView& day_ahead,
               const SpreadUnits& units)
      : units_(units),
        hour_(StepsWithin(1, spot.step)),
        day_(StepsWithin(24, spot.step)),
        prices_(day_ahead.size()),
        spreads_(spot.size(), kNoSpread),
        flat_(spot.size(), kNoSpread) {
    // The limit keeps the nodes in the range that a regime may have.
    constexpr double kLargestSpread = 1e5;
    for (int i = 0; i < day_ahead.size(); ++i) {
      prices_[i] = day_ahead.prices[i].value_or(kNoSpread);
      if (i >= spot.size()) continue;
      const double spread = spot.prices[i].value_or(kNoSpread) - prices_[i];
      spreads_[i] = std::clamp(spread / units.ScaleAt(prices_[i]), -kLargestSpread, kLargestSpread);
      flat_[i] = units.Flatten(spreads_[i]);
    }
    price_means_ = StretchMeans(prices_);
    flat_means_ = StretchMeans(flat_);
  }

  const std::vector<double>& spreads() const { return spreads_; }
  double Flat(int i) const { return flat_[i]; }
  double Price(int i) const { return i >= 0 && i < prices_.size() ? prices_[i] : kNoSpread; }

  // The spread over ever longer times up to `now`.
  PastSignals Past(int now) const {
    const auto mean = [&](int steps) { return flat_means_.Of(now - steps + 1, now); };
    return PastSignals(mean(1), mean(1 + (hour_ + 3) / 4), mean(hour_ + 2), mean(4 * hour_ + 1),
                       mean(day_), mean(kOutlookLagDays * day_), Bend(now, (hour_ + 1) / 2));
  }

  // What sets interval `then` apart: how its day-ahead price stands out, and the spread at its time
  // of day on the days before.
  AheadSignals Ahead(int then) const {
    double spreads = 0;
    double prices = 0;
    int priced = 0;
    for (int day = 1; day <= kOutlookLagDays; ++day) {
      const int past = then - day * day_;
      spreads += flat_means_.Of(past - hour_ / 2, past + hour_ / 2);
      if (const double price = Price(past); !std::isnan(price)) {
        prices += price;
        ++priced;
      }
    }
    return AheadSignals(Bend(then, (hour_ + 1) / 2), Bend(then, 2 * hour_),
                        Toward(then, price_means_.Of(then - day_, then)),
                        priced > 0 ? Toward(then, prices / priced) : 0, spreads / kOutlookLagDays,
                        flat_means_.Of(then - day_ - hour_ / 2, then - day_ + hour_ / 2));
  }

 private:
  // The spread of interval i if its real-time price were `price`.
  double Toward(int i, double price) const {
    const double own = Price(i);
    return std::isnan(own) ? 0 : units_.Flatten((price - own) / units_.ScaleAt(own));
  }
  // Real-time prices glide where day-ahead prices jump.
  double Bend(int i, int reach) const { return Toward(i, price_means_.Of(i - reach, i + reach)); }

  SpreadUnits units_;
  int hour_;
  int day_;
  std::vector<double> prices_;
  std::vector<double> spreads_;
  std::vector<double> flat_;
  StretchMeans price_means_;
  StretchMeans flat_means_;
};

// Where a spread lies among the nodes: between `below` and the next, as a trader interpolates.
struct NodePlace {
  int below = 0;
  double above_share = 0;
};

NodePlace PlaceAmong(const std::vector<double>& nodes, double spread) {
  const int below = std::count_if(nodes.begin() + 1, nodes.end() - 1,
                                  [&](double node) { return node <= spread; });
  const double share = (spread - nodes[below]) / (nodes[below + 1] - nodes[below]);
  return {below, std::clamp(share, 0.0, 1.0)};
}

// Regressions, one for each of a few leads, of what the chain's own forecast misses.
struct OutlookRegression {
  std::vector<int> leads;  // In steps, rising from 1.
  std::vector<SpreadSignals> slopes;
  // The chain has the mean of each hour, so the signals count from theirs.
  std::array<SpreadSignals, kSpreadRegimes> usual;
};

// The flattened spread that the chain expects `lead` steps after the middle of `hour`, by node.
std::vector<double> ChainForecast(const std::vector<RealTime::Regime>& regimes,
                                  const SpreadUnits& units, absl::Duration step, int hour,
                                  int lead) {
  const int middle = (StepsWithin(1, step) - 1) / 2;
  const auto regime = [&](int steps) -> const RealTime::Regime& {
    return regimes[(hour + absl::ToInt64Hours((middle + steps) * step)) % kSpreadRegimes];
  };
  std::vector<double> values = regime(lead).spreads;
  for (double& value : values) value = units.Flatten(value);
  std::vector<double> earlier(values.size());
  const auto vector = [](const std::vector<double>& entries) {
    return Eigen::Map<const Eigen::VectorXd>(entries.data(), entries.size());
  };
  for (int steps = lead; steps > 0; --steps) {
    const std::vector<std::vector<double>>& rows = regime(steps).transitions;
    for (int node = 0; node < rows.size(); ++node) {
      earlier[node] = vector(rows[node]).dot(vector(values));
    }
    values.swap(earlier);
  }
  return values;
}

OutlookRegression FitOutlook(const SpreadWindow& window, const SpreadSample& sample,
                             const std::vector<RealTime::Regime>& regimes,
                             const SpreadUnits& units) {
  const absl::Duration step = sample.step;
  struct Origin {
    int index;
    NodePlace place;
    PastSignals past;
  };
  const int size = sample.spreads.size();
  // Close origins tell much the same, so take one in an hour or two, at every minute in turn.
  const int apart = StepsWithin(size > 150'000 ? 2 : 1, step);
  const int stride = apart > 2 ? apart + 1 : 1;
  OutlookRegression fit;
  fit.usual.fill(SpreadSignals::Zero());
  std::array<double, kSpreadRegimes> totals{};
  std::vector<Origin> origins;
  for (int i = 0; i < size; i += stride) {
    if (std::isnan(sample.spreads[i])) continue;
    const int regime = sample.hours[i];
    origins.push_back({i, PlaceAmong(regimes[regime].spreads, sample.spreads[i]), window.Past(i)});
    fit.usual[regime].head<kPastSignals>() += sample.weights[i] * origins.back().past;
    fit.usual[regime].tail<kAheadSignals>() += sample.weights[i] * window.Ahead(i);
    totals[regime] += sample.weights[i];
  }
  for (int regime = 0; regime < kSpreadRegimes; ++regime) fit.usual[regime] /= totals[regime] + 1;

  fit.leads = {1};
  for (const double hours : {0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 22.0}) {
    const int lead = StepsWithin(hours, step);
    if (lead > fit.leads.back()) fit.leads.push_back(lead);
  }
  for (const int lead : fit.leads) {
    std::array<std::vector<double>, kSpreadRegimes> expected;
    for (int regime = 0; regime < kSpreadRegimes; ++regime) {
      expected[regime] = ChainForecast(regimes, units, step, regime, lead);
    }
    using Products =
        Eigen::Matrix<double, SpreadSignals::RowsAtCompileTime, SpreadSignals::RowsAtCompileTime>;
    Products products = Products::Zero();
    SpreadSignals moments = SpreadSignals::Zero();
    for (const auto& [now, place, past] : origins) {
      const int then = now + lead;
      if (then >= size || std::isnan(sample.spreads[then])) continue;
      const std::vector<double>& values = expected[sample.hours[now]];
      const double miss = window.Flat(then) - std::lerp(values[place.below],
                                                        values[place.below + 1], place.above_share);
      SpreadSignals signals;
      signals << past - fit.usual[sample.hours[now]].head<kPastSignals>(),
          window.Ahead(then) - fit.usual[sample.hours[then]].tail<kAheadSignals>();
      const SpreadSignals weighted = sample.weights[then] * signals;
      products.noalias() += weighted * signals.transpose();
      moments += miss * weighted;
    }
    products.diagonal().array() += kOutlookRidge * std::pow(units.cap / kOutlookCap, 2);
    fit.slopes.emplace_back(products.llt().solve(moments));
  }
  return fit;
}

// One day's day-ahead prices and spreads in currency, summed over each hour.
struct SwingDay {
  Eigen::ArrayXd prices;
  Eigen::ArrayXd spreads;
  double weight = 0;
};

// What each day's two dearest hours cost more than its two cheapest, with spreads `size` times as
// large.
double TotalSwing(const std::vector<SwingDay>& days, double size) {
  double total = 0;
  Eigen::ArrayXd prices;
  for (const SwingDay& day : days) {
    prices = day.prices + size * day.spreads;
    std::sort(prices.begin(), prices.end());
    const int hours = std::min<int>(2, prices.size() / 2);
    total += day.weight * (prices.tail(hours).sum() - prices.head(hours).sum());
  }
  return total;
}

// The chain remembers years, and spreads its spikes evenly where real ones come in runs of days.
// That suits trading, but overstates a calm month's value. So this runs the chain over the recent
// day-ahead prices, and finds by how much its spreads must shrink to swing as the real ones did.
double FitLaterShrinkage(const SpreadWindow& window, const SpreadSample& sample,
                         const std::vector<RealTime::Regime>& regimes, const SpreadUnits& units) {
  constexpr int kRuns = 8;
  constexpr int kLeastDays = 7;
  const int hour = StepsWithin(1, sample.step);
  const int hours = StepsWithin(24, sample.step) / hour;
  const int size = sample.spreads.size();
  const int days = std::min<int>(size / (hour * hours), 4 * kSwingHalfLifeDays);
  std::mt19937_64 random(1);
  std::array<int, kRuns> nodes;
  nodes.fill(regimes[0].spreads.size() / 2);
  std::vector<SwingDay> real;
  std::vector<SwingDay> drawn;
  for (int age = days; age > 0; --age) {
    // A column for each run, then the real spreads, then the day-ahead prices.
    Eigen::ArrayXXd sums = Eigen::ArrayXXd::Zero(hours, kRuns + 2);
    int priced = 0;
    for (int step = 0; step < hour * hours; ++step) {
      const int i = size - age * hour * hours + step;
      if (std::isnan(sample.spreads[i])) continue;
      ++priced;
      const RealTime::Regime& regime = regimes[sample.hours[i]];
      const double scale = units.ScaleAt(window.Price(i));
      auto row = sums.row(step / hour);
      for (int run = 0; run < kRuns; ++run) {
        const std::vector<double>& odds = regime.transitions[nodes[run]];
        double left = (random() >> 11) * 0x1p-53;
        int next = 0;
        while (next + 1 < odds.size() && (left -= odds[next]) > 0) ++next;
        nodes[run] = next;
        row[run] += scale * regime.spreads[next];
      }
      row[kRuns] += scale * sample.spreads[i];
      row[kRuns + 1] += window.Price(i);
    }
    if (priced < 0.9 * hour * hours) continue;
    const double weight = std::exp2(-age / kSwingHalfLifeDays);
    real.push_back({sums.col(kRuns + 1), sums.col(kRuns), weight});
    for (int run = 0; run < kRuns; ++run) {
      drawn.push_back({sums.col(kRuns + 1), sums.col(run), weight / kRuns});
    }
  }
  if (real.size() < kLeastDays) return 0;
  const double full = TotalSwing(drawn, 1);
  const double per_size = (full - TotalSwing(drawn, 0.5)) / 0.5;
  if (per_size <= 0) return 0;
  return std::clamp((full - kSwingAllowance * TotalSwing(real, 1)) / per_size, 0.0,
                    kMostLaterShrinkage);
}

// Medians of what is not 0, so that a few wild prices do not set them.
SpreadUnits FitSpreadUnits(const PriceSeriesView& spot, const PriceSeriesView& day_ahead) {
  const int size = std::min(spot.size(), day_ahead.size());
  const int stride = size > 20'000 ? 29 : 1;
  const auto median = [](std::vector<double> sizes, double otherwise) {
    std::erase_if(sizes, [](double value) { return value < 1e-9; });
    if (sizes.empty()) return otherwise;
    std::ranges::nth_element(sizes, sizes.begin() + sizes.size() / 2);
    return sizes[sizes.size() / 2];
  };
  std::vector<double> prices;
  std::vector<double> spreads;
  for (int i = 0; i < size; i += stride) {
    if (!spot.prices[i] || !day_ahead.prices[i]) continue;
    prices.push_back(std::abs(*day_ahead.prices[i]));
    spreads.push_back(std::abs(*spot.prices[i] - *day_ahead.prices[i]));
  }
  SpreadUnits units{.floor = kSpreadFloorShare * median(prices, median(spreads, 1))};
  for (int i = 0; i < spreads.size(); ++i) spreads[i] /= units.ScaleAt(prices[i]);
  units.cap = kOutlookCap * median(spreads, 1);
  return units;
}

std::vector<double> SpreadWeights(int size, int day) {
  std::vector<double> weights(size);
  for (int age = 0; age * day < size; ++age) {
    std::fill(weights.begin() + std::max(0, size - (age + 1) * day), weights.end() - age * day,
              std::exp2(-age / kSpreadHalfLifeDays));
  }
  return weights;
}

PriceSeriesView SliceWithin(const PriceSeriesView& series, int first, int stop) {
  return series.Slice(std::min(first, series.size()), std::min(stop, series.size()));
}

class ChainSpreadFitter : public SpreadFitter {
 public:
  explicit ChainSpreadFitter(absl::TimeZone zone) : zone_(zone) {}

  SpreadModel Fit(const PriceSeriesView& spot, const PriceSeriesView& day_ahead) override {
    const int day = StepsWithin(24, spot.step);
    const int reach = spot.size() + 2 * day;
    while (hours_.size() < reach) {
      hours_.push_back(SpreadRegimeAt(spot.StartOf(hours_.size()), zone_));
    }
    // Estimates are renewed at fixed sizes: every 16 days, and more often while data is short.
    const int paired = std::min(spot.size(), day_ahead.size());
    const int interval = paired < 2 * day
                             ? std::max(1, day / 24)
                             : day * std::bit_floor<unsigned>(std::clamp(paired / day / 16, 1, 16));
    if (const int stop = paired - paired % interval; stop != estimated_to_) {
      const int first = std::max(0, stop - kSpreadHistoryDays * day);
      Estimate(spot.Slice(first, stop), day_ahead.Slice(first, stop), first);
      estimated_to_ = stop;
    }

    const int first = std::max(0, spot.size() - (kOutlookLagDays + 1) * day);
    const SpreadWindow window(spot.Slice(first, spot.size()), SliceWithin(day_ahead, first, reach),
                              units_);
    const std::span<const uint8_t> hours = std::span(hours_).subspan(first, reach - first);
    return {.scale_floor = units_.floor,
            .scale_share = kSpreadScaleShare,
            .regimes = regimes_,
            .last_probabilities = LastProbabilities(window.spreads(), hours),
            .outlook = Outlook(window, hours, day),
            .later_shrinkage = later_shrinkage_};
  }

 private:
  void Estimate(const PriceSeriesView& spot, const PriceSeriesView& day_ahead, int first) {
    units_ = FitSpreadUnits(spot, day_ahead);
    const SpreadWindow window(spot, day_ahead, units_);
    const std::vector<double> weights = SpreadWeights(spot.size(), StepsWithin(24, spot.step));
    const SpreadSample sample{window.spreads(), std::span(hours_).subspan(first, spot.size()),
                              weights, spot.step};
    regimes_ = FitSpreadChain(sample);
    regression_ = FitOutlook(window, sample, regimes_, units_);
    later_shrinkage_ = FitLaterShrinkage(window, sample, regimes_, units_);
  }

  // The chain runs on from the last spread seen, or else from none at all.
  std::vector<double> LastProbabilities(std::span<const double> spreads,
                                        std::span<const uint8_t> hours) const {
    int seen = std::ssize(spreads) - 1;
    while (seen >= 0 && std::isnan(spreads[seen])) --seen;
    const std::vector<double>& nodes = regimes_[hours[std::max(seen, 0)]].spreads;
    const NodePlace place = PlaceAmong(nodes, seen >= 0 ? spreads[seen] : 0);
    std::vector<double> odds(nodes.size());
    odds[place.below] = 1 - place.above_share;
    odds[place.below + 1] = place.above_share;
    for (int i = seen + 1; i < spreads.size(); ++i) odds = StepSpread(regimes_[hours[i]], odds);
    return odds;
  }

  std::vector<double> Outlook(const SpreadWindow& window, std::span<const uint8_t> hours,
                              int day) const {
    const auto& [leads, slopes, usual] = regression_;
    const int now = std::ssize(window.spreads()) - 1;
    if (now < 0) return {};
    const PastSignals past = window.Past(now) - usual[hours[now]].head<kPastSignals>();
    std::vector<double> outlook;
    outlook.reserve(2 * day);
    for (int lead = 1, knot = 0; lead <= 2 * day; ++lead) {
      if (knot + 1 < leads.size() && lead >= leads[knot + 1]) ++knot;
      SpreadSignals slope = slopes[knot];
      if (knot + 1 < leads.size()) {
        slope +=
            (slopes[knot + 1] - slope) * (lead - leads[knot]) / (leads[knot + 1] - leads[knot]);
      } else if (lead > day) {
        slope *= (2.0 * day + 1 - lead) / (day + 1);
      }
      const int then = now + lead;
      AheadSignals ahead = window.Ahead(then) - usual[hours[then]].tail<kAheadSignals>();
      double price = window.Price(then);
      // Unpublished: the signals of its price say nothing, and an earlier day gives the scale.
      if (std::isnan(price)) ahead.head<4>().setZero();
      for (int back = then - day; std::isnan(price) && back >= 0; back -= day) {
        price = window.Price(back);
      }
      const double spread =
          slope.head<kPastSignals>().dot(past) + slope.tail<kAheadSignals>().dot(ahead);
      const double added = std::isnan(price) ? 0 : spread * units_.ScaleAt(price);
      outlook.push_back(std::clamp(added, -kLargestInput, kLargestInput));
    }
    return outlook;
  }

  absl::TimeZone zone_;
  std::vector<uint8_t> hours_;  // From the series' start.
  int estimated_to_ = -1;
  SpreadUnits units_;
  std::vector<RealTime::Regime> regimes_;
  OutlookRegression regression_;
  double later_shrinkage_ = 0;
};

}  // namespace

std::unique_ptr<SpreadFitter> SpreadFitter::Create(absl::TimeZone zone) {
  return std::make_unique<ChainSpreadFitter>(zone);
}

}  // namespace storval
