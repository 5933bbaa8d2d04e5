#include "core/level_dp/level_controller.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/level_dp/moves.h"

namespace storval::level_dp {
namespace {

// How many of 0 ... count - 1 satisfy `holds`, which is true up to some index and then false. It
// has no branch to mispredict.
template <typename Predicate>
int CountLeading(int count, Predicate holds) {
  if (count == 0) return 0;
  int first = 0;
  while (count > 1) {
    const int half = count / 2;
    first += holds(first + half - 1) ? half : 0;
    count -= half;
  }
  return first + (holds(first) ? 1 : 0);
}

// The marginal value of the level at a period's end, as a mix of two nodes'.
struct Future {
  std::span<const double> levels;
  const float* first;
  const float* second;
  float first_weight;
  float second_weight;

  int cells() const { return levels.size() - 1; }
  float Slope(int cell) const { return first_weight * first[cell] + second_weight * second[cell]; }
  // The level up to which one more MWh is worth more than `cost`.
  double Threshold(float cost) const {
    return levels[CountLeading(cells(), [&](int cell) { return Slope(cell) > cost; })];
  }
  // The slope just above `level`; at the top of the domain, just below it.
  double MarginalValue(double level, Interval domain, double rounding) const {
    const double probe = std::min(level + rounding, domain.high - rounding);
    return Slope(CountLeading(cells() - 1, [&](int cell) { return levels[cell + 1] <= probe; }));
  }
};

class LevelDispatcher final : public Dispatcher {
 public:
  LevelDispatcher(const Problem& problem, const ValueTable& table, double rounding_mwh)
      : problem_(problem),
        table_(table),
        rounding_mwh_(rounding_mwh),
        moves_(problem.site(), problem.storage()) {}

  absl::Status Step(const PeriodMarket& market, SiteState& state, Dispatch& dispatch) override {
    dispatch.commitments.clear();
    if (market.period == 0) {
      dispatch = {};
      return absl::OkStatus();
    }
    Interval domain = problem_.Domain(market.period, market.nodes[0].node);
    for (int i = 1; i < market.nodes.size(); ++i) {
      domain = domain.Meet(problem_.Domain(market.period, market.nodes[i].node));
    }
    moves_.Prepare(market.period, market.net_production_mw);
    const std::span<const double> changes = moves_.changes();
    const double kept = problem_.retention() * state.levels_mwh[0];
    if (changes.empty() || domain.empty() || kept + changes.back() < domain.low - rounding_mwh_ ||
        kept + changes.front() > domain.high + rounding_mwh_) {
      return ExplainDeadEnd(market, state.levels_mwh[0], domain);
    }

    Payoff<1> payoff;
    moves_.Price(&market.price, &market.net_production_mw, 1, payoff);
    const Future future = FutureOf(market);
    double change = changes[0];
    for (int piece = 0; piece + 1 < changes.size(); ++piece) {
      // Where the slopes' precision cannot tell a gain from none, stay idle.
      const double cost = payoff.cost[piece][0];
      const double reluctance = changes[piece] < moves_.idle_change() ? -3e-7 : 3e-7;
      const double threshold =
          future.Threshold(ValueTable::Narrow(cost + reluctance * (std::abs(cost) + 1e-20)));
      change = std::max(change, std::min(threshold - kept, changes[piece + 1]));
    }
    change = Interval{domain.low - kept, domain.high - kept}.Clamp(change);
    change = Interval{changes.front(), changes.back()}.Clamp(change);

    if (dispatch.storages.size() != 1) dispatch.storages.resize(1);
    moves_.Realize(change, market.price, market.net_production_mw, payoff, dispatch);
    Dispatch::StorageAction& action = dispatch.storages[0];
    action.level_mwh = domain.Clamp(kept + change);
    action.marginal_value_per_mwh = future.MarginalValue(action.level_mwh, domain, rounding_mwh_);
    state.levels_mwh[0] = action.level_mwh;
    // Cycles are counted only under a limit.
    if (!state.cycles_used_today.empty()) state.cycles_used_today[0] = 0;
    state.cash = state.cash * market.cash_growth + dispatch.cash_flow;
    return absl::OkStatus();
  }

  absl::StatusOr<Continuation> ValueAfter(int period, int node, const SiteState& state) override {
    const Interval domain = problem_.Domain(period, node);
    const double level = state.levels_mwh[0];
    if (!(level >= domain.low - rounding_mwh_ && level <= domain.high + rounding_mwh_)) {
      return absl::FailedPreconditionError(
          absl::StrCat("state.levels_mwh[0]: is ", level, ", but ", Demand(period, domain)));
    }
    if (period == problem_.periods()) {
      const double worth =
          problem_.storage().FinalValuePerMwh(problem_.chain().At(period).prices[node]);
      return Continuation{worth * level, {worth}};
    }
    const float* slopes = Slopes(period, node);
    const Future future = {Levels(period), slopes, slopes, 1, 0};
    const double anchor = domain.Clamp(problem_.storage().initial_mwh);
    const Interval between = {std::min(anchor, level), std::max(anchor, level)};
    double rise = 0;
    for (int cell = 0; cell < future.cells(); ++cell) {
      rise += slopes[cell] *
              (between.Clamp(future.levels[cell + 1]) - between.Clamp(future.levels[cell]));
    }
    return Continuation{table_.periods[period - 1].anchors[node] + (level < anchor ? -rise : rise),
                        {future.MarginalValue(level, domain, rounding_mwh_)}};
  }

 private:
  std::span<const double> Levels(int period) const {
    return table_.grids[table_.periods[period - 1].grid];
  }
  const float* Slopes(int period, int node) const {
    return &table_.periods[period - 1].slopes[node * (Levels(period).size() - 1)];
  }

  Future FutureOf(const PeriodMarket& market) {
    const std::span<const double> levels = Levels(market.period);
    const NodeBlend& nodes = market.nodes;
    const bool last = market.period == problem_.periods();
    if (!last && nodes.size() <= 2) {
      const auto weight = static_cast<float>(nodes.front().weight);
      return {levels, Slopes(market.period, nodes.front().node),
              Slopes(market.period, nodes.back().node), weight, 1 - weight};
    }
    // The final value follows the price that is seen, even beyond the chain's nodes.
    const double worth = last ? problem_.storage().FinalValuePerMwh(market.price) : 0;
    blend_.assign(levels.size() - 1, ValueTable::Narrow(worth));
    for (int i = 0; !last && i < nodes.size(); ++i) {
      const float* slopes = Slopes(market.period, nodes[i].node);
      const auto weight = static_cast<float>(nodes[i].weight);
      for (int cell = 0; cell < blend_.size(); ++cell) blend_[cell] += weight * slopes[cell];
    }
    return {levels, blend_.data(), blend_.data(), 1, 0};
  }

  static std::string Demand(int period, Interval domain) {
    if (domain.empty()) {
      return absl::StrCat("no level after period ", period, " meets the later constraints");
    }
    return absl::StrCat("the storage's constraints need a level from ", domain.low, " to ",
                        domain.high, " MWh after period ", period);
  }

  absl::Status ExplainDeadEnd(const PeriodMarket& market, double level, Interval domain) const {
    if (moves_.changes().empty()) {
      return absl::FailedPreconditionError(absl::StrCat(
          "observation.net_production_mw: is ", market.net_production_mw, " in period ",
          market.period, ", which the storage cannot bring within market.",
          market.net_production_mw < 0 ? "import_limit_mw" : "export_limit_mw"));
    }
    return absl::FailedPreconditionError(absl::StrCat("state.levels_mwh[0]: is ", level, ", but ",
                                                      Demand(market.period, domain),
                                                      ", which no decision reaches"));
  }

  const Problem& problem_;
  const ValueTable& table_;
  double rounding_mwh_;
  Moves moves_;
  std::vector<float> blend_;
};

class LevelController final : public Controller {
 public:
  LevelController(std::shared_ptr<const Site> site, std::shared_ptr<const PriceChain> chain,
                  Problem problem, ValueTable table)
      : site_(std::move(site)),
        chain_(std::move(chain)),
        problem_(std::move(problem)),
        table_(std::move(table)),
        rounding_mwh_(1e-8 * problem_.Reach().high) {}

  std::unique_ptr<Dispatcher> NewDispatcher() const override {
    return std::make_unique<LevelDispatcher>(problem_, table_, rounding_mwh_);
  }
  void Write(ByteWriter& writer) const override { table_.Write(writer); }
  size_t MemoryBytes() const override {
    size_t bytes = table_.MemoryBytes();
    for (int period = 0; period <= problem_.periods(); ++period) {
      bytes += problem_.Domains(period).size_bytes() + sizeof(double) + sizeof(size_t);
    }
    return bytes;
  }

 private:
  std::shared_ptr<const Site> site_;
  std::shared_ptr<const PriceChain> chain_;
  Problem problem_;
  ValueTable table_;
  double rounding_mwh_;
};

}  // namespace

std::shared_ptr<const Controller> MakeController(std::shared_ptr<const Site> site,
                                                 std::shared_ptr<const PriceChain> chain,
                                                 Problem problem, ValueTable table) {
  return std::make_shared<const LevelController>(std::move(site), std::move(chain),
                                                 std::move(problem), std::move(table));
}

}  // namespace storval::level_dp
