#include "core/two_settlement/policy.h"

#include <algorithm>
#include <numeric>

namespace storval::two_settlement {
namespace {

// What a schedule costs at the prices of its gate.
double GatePayment(const Problem& problem, const Round& round, int node, const Quantities& mw) {
  return problem.hours() *
         std::inner_product(mw.begin(), mw.end(), problem.GatePrices(round, node).begin(), 0.0);
}

Quantities QuantitiesOf(const Problem& problem, const Round& round, std::span<const double> due) {
  const double most_mw = problem.auction().most_mw;
  Quantities mw;
  for (int period = round.delivery.first; period <= round.delivery.last; ++period) {
    const SegmentRange range = problem.SegmentsOf(period);
    const std::span<const double> own = due.subspan(range.begin - round.due.begin, range.size());
    const double sum = std::reduce(own.begin(), own.end()) / problem.hours();
    mw.push_back(std::abs(sum) < 1e-12 * most_mw ? 0 : std::clamp(sum, -most_mw, most_mw));
  }
  return mw;
}

// The likeliest nodes give the schedules, and each node takes the one that serves it best.
void ChooseSchedules(const Problem& problem, int round, const Quantities& open,
                     PolicyValues& values, Policy::AtGate& gate) {
  const Round& now = problem.rounds()[round];
  std::vector<double> best(now.odds.size(), -kInfinity);
  gate.schedule_of_node.resize(now.odds.size());
  for (int i = 0; i < gate.schedules.size(); ++i) {
    const Table& after = values.AfterGate(now.gate, Joined(open, gate.schedules[i]));
    for (int node = 0; node < best.size(); ++node) {
      const double value = std::reduce(after[node], after[node] + after.levels()) / after.levels() -
                           GatePayment(problem, now, node, gate.schedules[i]);
      if (value > best[node])
        std::tie(best[node], gate.schedule_of_node[node]) = std::tie(value, i);
    }
  }
}

}  // namespace

Quantities Joined(Quantities open, const Quantities& schedule) {
  open.insert(open.end(), schedule.begin(), schedule.end());
  return open;
}

Quantities OpenAt(const Round& round, const Quantities& earlier_schedule) {
  Quantities open(round.delivery.first - round.gate - 1);
  std::copy_n(earlier_schedule.rbegin(), std::min(open.size(), earlier_schedule.size()),
              open.rbegin());
  return open;
}

double TakeDeliveryMwh(const Problem& problem, int period, Quantities& committed) {
  if (committed.empty()) return problem.BookedMwh(period);
  const double mw = committed.front();
  committed.erase(committed.begin());
  return problem.BookedMwh(period) + mw * problem.hours();
}

Future Chords(std::span<const double> levels, const double* values, std::vector<double>& slopes) {
  slopes.resize(levels.size() - 1);
  for (int i = 0; i < slopes.size(); ++i) {
    slopes[i] = (values[i + 1] - values[i]) / std::max(levels[i + 1] - levels[i], 1e-200);
  }
  return {values[0], levels, slopes};
}

const Table& PolicyValues::BeforeGate(int period, Quantities committed) {
  const int round = problem_.RoundAfter(period);
  const Round& now = problem_.rounds()[round];
  if (now.gate != period || now.delivery.size() == 0)
    return AfterGate(period, std::move(committed));
  committed.resize(now.delivery.first - period - 1);
  const Policy::AtGate& gate = policy_.gates[round];
  if (const auto stored = gate.values.find(committed); stored != gate.values.end()) {
    return stored->second;
  }
  const auto [kept, is_new] = before_gate_[period].try_emplace(committed);
  Table& values = kept->second;
  if (!is_new) return values;
  values.Reset(now.odds.size(), policy_.grids[period]->levels.size());
  for (int node = 0; node < now.odds.size(); ++node) {
    const Quantities& schedule = gate.ScheduleOf(node);
    const double* after = AfterGate(period, Joined(committed, schedule))[node];
    const double payment = GatePayment(problem_, now, node, schedule);
    for (int i = 0; i < values.levels(); ++i) values[node][i] = after[i] - payment;
  }
  return values;
}

const Table& PolicyValues::AfterGate(int period, Quantities committed) {
  committed.resize(
      std::max(problem_.rounds()[problem_.RoundAfter(period)].delivery.last - period, 0));
  const auto [kept, is_new] = after_gate_[period].try_emplace(committed);
  Table& values = kept->second;
  if (!is_new) return values;
  const std::vector<double>& levels = policy_.grids[period]->levels;
  if (period == problem_.periods()) {
    values.Reset(problem_.chain().NodeCount(period), levels.size());
    for (int node = 0; node < problem_.chain().NodeCount(period); ++node) {
      const double worth = problem_.FinalValuePerMwh(node);
      for (int i = 0; i < levels.size(); ++i) values[node][i] = worth * levels[i];
    }
    return values;
  }
  const int next = period + 1;
  const double committed_mwh = TakeDeliveryMwh(problem_, next, committed);
  const Table& after = BeforeGate(next, std::move(committed));
  const PeriodTrade trade(problem_, next, committed_mwh);
  const Transitions& transitions = *problem_.chain().transitions[period];
  Table traded;
  traded.Reset(transitions.nodes, levels.size());
  Payoff payoff;
  std::vector<double> slopes;
  for (int node = 0; node < transitions.nodes; ++node) {
    trade.Price(problem_.chain().At(next).prices[node], payoff);
    const double payment =
        problem_.levels().Discount(next) * problem_.PaymentAtDelivery(next, node, committed_mwh);
    TradeFrom(levels, problem_.levels().retention(), payoff,
              Chords(policy_.grids[next]->levels, after[node], slopes),
              [&](int i, const Traded& best) { traded[node][i] = best.value - payment; });
  }
  CertaintyEquivalents(transitions, problem_.aversion(), traded, values);
  return values;
}

void PolicyValues::MoveTo(int period) {
  const std::vector<Round>& rounds = problem_.rounds();
  const int last =
      rounds[std::min<int>(problem_.RoundAfter(period) + 1, rounds.size() - 1)].next_gate;
  for (auto* kept : {&before_gate_, &after_gate_}) {
    kept->erase(kept->begin(), kept->lower_bound(period));
    kept->erase(kept->upper_bound(last), kept->end());
  }
}

absl::StatusOr<LowerPass> BoundFromBelow(const Problem& problem, const Commitments& commitments,
                                         int resolution, level_dp::Poll poll) {
  const std::vector<Round>& rounds = problem.rounds();
  LowerPass pass = {.policy = {MakeGrids(problem, resolution)}};
  std::vector<Policy::AtGate>& gates = pass.policy.gates;
  for (int round = 0; round < rounds.size(); ++round) {
    std::vector<Quantities>& schedules = gates.emplace_back().schedules;
    for (const int node : rounds[round].likeliest) {
      Quantities mw = QuantitiesOf(problem, rounds[round], commitments[round][node]);
      if (std::ranges::count(schedules, mw) == 0) schedules.push_back(std::move(mw));
    }
  }
  for (int round = rounds.size() - 1; round > 0; --round) {
    const Round& now = rounds[round];
    PolicyValues values(problem, pass.policy);
    for (const Quantities& before : gates[round - 1].schedules) {
      STORVAL_RETURN_IF_ERROR(poll());
      const Quantities open = OpenAt(now, before);
      if (gates[round].values.empty()) {
        ChooseSchedules(problem, round, open, values, gates[round]);
      }
      gates[round].values.emplace(open, values.BeforeGate(now.gate, open));
    }
  }
  gates[0].schedule_of_node = {0};
  pass.bound = PolicyValues(problem, pass.policy).BeforeGate(0, {})[0][0];
  return pass;
}

}  // namespace storval::two_settlement
