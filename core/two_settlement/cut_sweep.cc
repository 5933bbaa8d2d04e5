#include "core/two_settlement/cut_sweep.h"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace storval::two_settlement {
namespace {

// A storage that takes much of a round to fill is seldom empty or full at a gate, so it needs more
// trial levels between the two.
constexpr double kBatchesPerSlowness = 5;
constexpr double kMostBatches = 4;

template <size_t kSize>
void AddTimes(double factor, const std::array<double, kSize>& added,
              std::array<double, kSize>& sum) {
  for (int i = 0; i < kSize; ++i) sum[i] += factor * added[i];
}

// The lowest of the tangents, on `domain`. Its corners are kept in `corners`.
Future Envelope(LevelRange domain, std::span<const double> touches, const double* values,
                const double* slopes, std::vector<double>& corners) {
  const int count = touches.size();
  corners.resize(count + 1);
  corners.front() = domain.low;
  corners.back() = domain.high;
  for (int i = 1; i < count; ++i) {
    const double width = touches[i] - touches[i - 1];
    const double above = values[i] - slopes[i] * width - values[i - 1];
    const double bend = std::max(slopes[i - 1] - slopes[i], 1e-200);
    corners[i] = touches[i - 1] + std::min(std::max(above / bend, 0.0), width);
  }
  return {values[0] + slopes[0] * (domain.low - touches[0]), corners, {slopes, touches.size()}};
}

}  // namespace

CutSweep::CutSweep(const Problem& problem, const Grids& grids, const Round& round, int node)
    : problem_(problem),
      grids_(grids),
      round_(round),
      node_(node),
      gate_prices_(round.open.size() + round.due.size()) {
  const std::span<const double> touches = Touches(round.gate);
  double moved_mwh = 0;
  for (int period = round.gate + 1; period <= round.next_gate; ++period) {
    moved_mwh += problem.Draws(period).width() / 2;
  }
  const double slowness = (touches.back() - touches.front()) / std::max(moved_mwh, 1e-100);
  const int count =
      kBatch * std::clamp(std::ceil(kBatchesPerSlowness * slowness), 1.0, kMostBatches);
  for (int i = 0; i < count; ++i) {
    const double level = std::lerp(touches.front(), touches.back(), i / (count - 1.0));
    const auto distance = [&](double touch) { return std::abs(touch - level); };
    const int nearest = std::ranges::min_element(touches, {}, distance) - touches.begin();
    if (i > 0 && nearest == trial_touches_.back()) continue;
    trial_touches_.push_back(nearest);
    trial_levels_.push_back(touches[nearest]);
  }
  int period = round.delivery.first;
  for (const double price : problem.GatePrices(round, node)) {
    const SegmentRange own = Own(period++);
    for (int i = own.begin; i < own.end; ++i) gate_prices_[i] += price;
  }
}

SegmentRange CutSweep::Own(int period) const {
  const SegmentRange all = problem_.SegmentsOf(period);
  return {all.begin - round_.open.begin, all.end - round_.open.begin};
}

std::vector<Cut> CutSweep::Run(std::span<const double> trial,
                               std::span<const std::vector<Cut>> next) {
  steps_.resize(round_.next_gate - round_.gate);
  TakeLowest(trial.last(next[0][0].slopes.size()), next);
  for (int period = round_.next_gate; period > round_.gate; --period) {
    StepBack(period, trial, steps_[period - round_.gate - 1]);
  }
  std::vector<Cut> cuts(trial_levels_.size(), {.slopes = std::vector<double>(trial.size())});
  for (int first = 0; first < cuts.size(); first += kBatch) {
    const int count = std::min<int>(kBatch, cuts.size() - first);
    FindSlopes(std::span(trial_touches_).subspan(first, count),
               std::span(cuts).subspan(first, count));
  }
  for (int i = 0; i < cuts.size(); ++i) {
    Cut& cut = cuts[i];
    cut.level_slope = slopes_[node_][trial_touches_[i]];
    cut.constant = values_[node_][trial_touches_[i]] - cut.At(trial_levels_[i], trial);
    for (int s = 0; s < trial.size(); ++s) cut.slopes[s] -= gate_prices_[s];
  }
  return cuts;
}

void CutSweep::FindSlopes(std::span<const int> touches, std::span<Cut> cuts) {
  weights_.assign(values_.nodes() * values_.levels(), {});
  for (int i = 0; i < cuts.size(); ++i) weights_[node_ * values_.levels() + touches[i]][i] = 1;
  for (int period = round_.gate + 1; period <= round_.next_gate; ++period) {
    StepForward(period, steps_[period - round_.gate - 1], cuts);
  }
  for (int i = 0; i < cuts.size(); ++i) {
    double weight = 0;
    for (int tangent = 0; tangent < lowest_.size(); ++tangent) {
      weight += weights_[tangent][i];
      const bool again = tangent + 1 < lowest_.size() && lowest_[tangent + 1] == lowest_[tangent];
      if (again || weight == 0) continue;
      const std::vector<double>& later = lowest_[tangent]->slopes;
      const std::span<double> slopes = std::span(cuts[i].slopes).last(later.size());
      for (int s = 0; s < later.size(); ++s) slopes[s] += weight * later[s];
      weight = 0;
    }
  }
}

void CutSweep::TakeLowest(std::span<const double> trial, std::span<const std::vector<Cut>> next) {
  const std::span<const double> touches = Touches(round_.next_gate);
  values_.Reset(next.size(), touches.size());
  slopes_.Reset(next.size(), touches.size());
  lowest_.assign(values_.nodes() * values_.levels(), nullptr);
  for (int node = 0; node < next.size(); ++node) {
    lines_.clear();
    for (const Cut& cut : next[node]) lines_.push_back({cut.At(0, trial), cut.level_slope, &cut});
    for (int i = 0; i < touches.size(); ++i) {
      const auto at_touch = [&](const Line& line) { return line.at_0 + line.slope * touches[i]; };
      const Line* lowest = lines_.data();
      double least = kInfinity;
      for (const Line& line : lines_) {
        if (at_touch(line) < least) std::tie(least, lowest) = std::pair(at_touch(line), &line);
      }
      lowest_[node * touches.size() + i] = lowest->cut;
      values_[node][i] = least;
      slopes_[node][i] = lowest->slope;
    }
  }
}

void CutSweep::StepBack(int period, std::span<const double> trial, Step& step) {
  const level_dp::Problem& levels = problem_.levels();
  const Transitions& transitions = *problem_.chain().transitions[period - 1];
  const SegmentRange own = Own(period);
  const double committed_mwh = std::accumulate(trial.begin() + own.begin, trial.begin() + own.end,
                                               problem_.BookedMwh(period));
  const PeriodTrade trade(problem_, period, committed_mwh);
  const std::span<const double> touches = Touches(period - 1);
  const int count = touches.size();
  const int last = values_.levels() - 1;
  const double retention = levels.retention();
  traded_values_.Reset(transitions.nodes, count);
  traded_slopes_.Reset(transitions.nodes, count);
  step.mixes.resize(transitions.nodes * touches.size());
  Payoff payoff;
  for (int node = 0; node < transitions.nodes; ++node) {
    const double price = problem_.chain().At(period).prices[node];
    const double payment =
        levels.Discount(period) * problem_.PaymentAtDelivery(period, node, committed_mwh);
    trade.Price(price, payoff);
    const double* after = slopes_[node];
    const Future future =
        Envelope(levels.Domain(period, node), Touches(period), values_[node], after, corners_);
    TradeFrom(touches, retention, payoff, future, [&](int i, const Traded& traded) {
      traded_values_[node][i] = traded.value - payment;
      traded_slopes_[node][i] = retention * traded.slope;
      // At an end of the domain, that bound's multiplier makes up the slope.
      const int cell = traded.cell;
      const bool between = !traded.within_cell && cell > 0 && cell <= last;
      step.mixes[node * count + i] = {
          std::min(cell, last),
          between ? (after[cell - 1] - traded.slope) / (after[cell - 1] - after[cell]) : 1,
          trade.WorthOfDelivery(price, traded.slope)};
    });
  }

  const double aversion = problem_.aversion();
  CertaintyEquivalents(transitions, aversion, traded_values_, values_, &step.adjusted);
  Expectations(transitions, aversion > 0 ? &step.adjusted : nullptr, traded_slopes_, slopes_);
}

void CutSweep::StepForward(int period, const Step& step, std::span<Cut> cuts) {
  const Transitions& transitions = *problem_.chain().transitions[period - 1];
  const PeriodTrade trade(problem_, period, 0);
  const double discount = problem_.levels().Discount(period);
  const bool averse = problem_.aversion() > 0;
  const int count = Touches(period - 1).size();
  const int next_count = Touches(period).size();
  next_weights_.assign(static_cast<size_t>(transitions.nodes) * next_count, {});
  ByCut buying = {}, discharging = {}, charging = {}, selling = {}, auction_price = {};
  for (int node = 0; node < transitions.nodes; ++node) {
    ByCut of_node = {};
    for (int i = 0; i < count; ++i) {
      ByCut weight = {};
      for (int parent = 0; parent < transitions.parents; ++parent) {
        const int pair = parent * transitions.nodes + node;
        AddTimes(averse ? step.adjusted[pair][i] : transitions.probabilities[pair],
                 weights_[parent * count + i], weight);
      }
      const Mix& mix = step.mixes[node * count + i];
      AddTimes(1, weight, of_node);
      AddTimes(mix.worth.discharging, weight, discharging);
      AddTimes(mix.worth.charging, weight, charging);
      const int tangent = node * next_count + mix.tangent;
      AddTimes(mix.share, weight, next_weights_[tangent]);
      if (mix.share < 1) AddTimes(1 - mix.share, weight, next_weights_[tangent - 1]);
    }
    const double price = problem_.chain().At(period).prices[node];
    AddTimes(trade.BuyPrice(price), of_node, buying);
    AddTimes(trade.SellPrice(price), of_node, selling);
    AddTimes(discount * problem_.PriceAtDelivery(period, node), of_node, auction_price);
  }
  weights_.swap(next_weights_);

  const LevelRange draws = problem_.Draws(period);
  const double fee = discount * problem_.auction().terms.fee_per_mwh;
  const SegmentRange own = Own(period);
  for (int s = own.begin; s < own.end; ++s) {
    const double mwh =
        problem_.BookedMwh(period) + problem_.segments()[round_.open.begin + s].middle();
    const ByCut& worth = mwh < 0 ? (mwh < draws.low ? buying : discharging)
                                 : (mwh < draws.high ? charging : selling);
    for (int i = 0; i < cuts.size(); ++i) {
      cuts[i].slopes[s] += worth[i] - auction_price[i] - (mwh < 0 ? -fee : fee);
    }
  }
}

}  // namespace storval::two_settlement
