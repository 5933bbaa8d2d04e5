#include <algorithm>

#include "core/base/field_checker.h"
#include "core/market/price_process.h"

namespace storval {
namespace {

constexpr int kMostPaths = 32;

// Node 2 p has path p's forecast plus its error, and node 2 p + 1 the forecast less it.
class ForecastDaysProcess : public PriceProcess {
 public:
  ForecastDaysProcess(const ForecastDays& model, const Horizon& horizon)
      : model_(model), horizon_(horizon) {}

  absl::Status Validate() const override {
    FieldChecker check("forecast_days");
    check.Require(!model_.paths.empty() && model_.paths.size() <= kMostPaths, "paths", "has ",
                  model_.paths.size(), " entries, must have 1 to ", kMostPaths);
    check.Number("redraw_probability", model_.redraw_probability, kShare);
    check.Require(model_.day_start >= absl::ZeroDuration() && model_.day_start < absl::Hours(24),
                  "day_start", "must be from 0 to less than 24 hours");
    for (int p = 0; check.ok() && p < model_.paths.size(); ++p) {
      const ForecastDays::Path& path = model_.paths[p];
      const auto name = &ForecastDays::Series::auction;
      check.Require(!path.empty() && std::ranges::equal(path, model_.paths[0], {}, name, name),
                    Indexed("paths", p) + ".series",
                    "must have at least one, and the same markets on every path");
      for (int i = 0; check.ok() && i < path.size(); ++i) {
        const std::string series = Indexed(Indexed("paths", p) + ".series", i);
        check.Require(std::ranges::count(path, path[i].auction, name) == 1, series + ".auction",
                      "must be unique");
        check.Series(series + ".forecasts", path[i].forecasts, horizon_.periods, kAnyNumber);
        check.Series(series + ".errors", path[i].errors, horizon_.periods, kAnyNumber);
      }
    }
    return check.status();
  }

  absl::Status ValidateNodes(const Discretization& asked) const override {
    if (asked.nodes <= 1 || asked.nodes == AllNodes()) return absl::OkStatus();
    return FieldError("nodes", "is ", asked.nodes, ", but forecast_days has 1 or ", AllNodes());
  }

  Outline OutlineOn(const Discretization& asked) const override {
    return {.most_nodes = asked.nodes == 1 ? 1 : AllNodes()};
  }

  absl::StatusOr<PriceChain> ChainOn(const Discretization& complete,
                                     double /*annual_interest_rate*/,
                                     const RunContext& /*context*/) const override {
    const int nodes = OutlineOn(complete).most_nodes;
    const auto shared = [&](int parents, auto odds) {
      Transitions made{.parents = parents, .nodes = nodes, .probabilities = {}};
      for (int i = 0; i < parents * nodes; ++i)
        made.probabilities.push_back(nodes == 1 ? 1 : odds(i / nodes, i % nodes));
      return std::make_shared<const Transitions>(std::move(made));
    };
    const double redraw = model_.redraw_probability;
    const auto first = shared(1, [&](int, int) { return 1.0 / nodes; });
    const auto same_day = shared(nodes, [](int from, int to) { return from == to ? 1.0 : 0.0; });
    const auto new_day = shared(nodes, [&](int from, int to) {
      return redraw / nodes + (from / 2 == to / 2 ? (1 - redraw) / 2 : 0);
    });
    const auto day_of = [&](int period) {
      return DayAt(horizon_.StartOf(period), horizon_.time_zone, model_.day_start);
    };
    PriceChain chain;
    for (int period = 1; period <= horizon_.periods; ++period) {
      chain.transitions.push_back(period == 1                            ? first
                                  : day_of(period) == day_of(period - 1) ? same_day
                                                                         : new_day);
      chain.periods.push_back(NodesOf(period, nodes));
    }
    return chain;
  }

  Warnings Doubts(const Discretization& asked, const Discretization& used) const override {
    if (asked.nodes != 1) return PriceProcess::Doubts({.method = asked.method}, used);
    return {ForecastsAsKnown()};
  }

 private:
  int AllNodes() const { return 2 * model_.paths.size(); }

  PriceChain::Period NodesOf(int period, int nodes) const {
    PriceChain::Period at{.odds = std::vector<double>(nodes, 1.0 / nodes)};
    for (int i = 0; i < model_.paths[0].size(); ++i) {
      std::vector<double> prices;
      for (int node = 0; node < nodes; ++node) {
        const ForecastDays::Series& series = model_.paths[node / 2][i];
        const double sign = nodes == 1 ? 0 : node % 2 == 0 ? 1 : -1;
        prices.push_back(series.forecasts[period - 1] + sign * series.errors[period - 1]);
      }
      const std::string& auction = model_.paths[0][i].auction;
      if (i == 0 || auction.empty()) at.prices = prices;
      if (!auction.empty()) at.auctions.push_back({auction, std::move(prices)});
    }
    return at;
  }

  const ForecastDays& model_;
  const Horizon& horizon_;
};

}  // namespace

std::unique_ptr<const PriceProcess> NewProcess(const ForecastDays& model, const Horizon& horizon) {
  return std::make_unique<ForecastDaysProcess>(model, horizon);
}

}  // namespace storval
