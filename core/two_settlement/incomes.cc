#include "core/two_settlement/incomes.h"

#include <algorithm>
#include <array>
#include <map>

namespace storval::two_settlement {
namespace {

class IncomePass {
 public:
  IncomePass(const Problem& problem, const Policy& policy)
      : problem_(problem), policy_(policy), values_(problem, policy) {}

  absl::StatusOr<std::vector<MarketProfit>> Run(level_dp::Poll poll) {
    Odds odds;
    In(odds, 0, {})[0][0] = 1;
    for (int period = 1; period <= problem_.periods(); ++period) {
      STORVAL_RETURN_IF_ERROR(poll());
      values_.MoveTo(period);
      Odds next;
      for (const auto& [committed, table] : PassGate(period - 1, std::move(odds))) {
        Trade(period, committed, table, next);
      }
      odds = std::move(next);
    }
    std::vector<MarketProfit> markets = {{problem_.auction().terms.name, auction_}};
    for (int i = 0; i < others_.size(); ++i) markets.push_back({kOtherIncomes[i], others_[i]});
    return markets;
  }

 private:
  using Odds = std::map<Quantities, Table>;

  Table& In(Odds& odds, int period, const Quantities& committed) const {
    const auto [entry, is_new] = odds.try_emplace(committed);
    if (is_new) {
      entry->second.Reset(problem_.chain().NodeCount(period), policy_.grids[period]->levels.size());
    }
    return entry->second;
  }

  Odds PassGate(int period, Odds odds) const {
    const int round = problem_.RoundAfter(period);
    const Round& now = problem_.rounds()[round];
    if (now.gate != period || now.delivery.size() == 0) return odds;
    Odds after;
    for (const auto& [committed, table] : odds) {
      for (int node = 0; node < now.odds.size(); ++node) {
        const Quantities all =
            Joined(OpenAt(now, committed), policy_.gates[round].ScheduleOf(node));
        std::copy_n(table[node], table.levels(), In(after, period, all)[node]);
      }
    }
    return after;
  }

  void Trade(int period, Quantities committed, const Table& before, Odds& next) {
    const level_dp::Problem& levels = problem_.levels();
    const Transitions& transitions = *problem_.chain().transitions[period - 1];
    const double committed_mwh = TakeDeliveryMwh(problem_, period, committed);
    const PeriodTrade trade(problem_, period, committed_mwh);
    const GridTerms terms = GridTerms::At(problem_.site().market, period);
    const Table& values = values_.BeforeGate(period, committed);
    Table& after = In(next, period, committed);
    Payoff payoff;
    std::vector<double> slopes;
    for (int node = 0; node < transitions.nodes; ++node) {
      const double price = problem_.chain().At(period).prices[node];
      const double payment = problem_.PaymentAtDelivery(period, node, committed_mwh);
      trade.Price(price, payoff);
      const Future future = Chords(policy_.grids[period]->levels, values[node], slopes);
      for (int i = 0; i < before.levels(); ++i) {
        double probability = 0;
        for (int parent = 0; parent < transitions.parents; ++parent) {
          probability += before[parent][i] * transitions.Row(parent)[node];
        }
        if (probability == 0) continue;
        const double kept = levels.retention() * policy_.grids[period - 1]->levels[i];
        const Move move = trade.BestMove(payoff, future, kept);
        const double weight = probability * levels.Discount(period);
        auction_ -= weight * payment;
        others_[kSpotIncome] -=
            weight * terms.SpotPayment(move.charge_mwh - move.discharge_mwh - committed_mwh, price);
        others_[kWearIncome] -=
            weight * levels.storage().discharge_cost_per_mwh * move.discharge_mwh;
        const double level = kept + move.change_mwh;
        if (period == problem_.periods()) {
          others_[kFinalIncome] += probability * problem_.FinalValuePerMwh(node) * level;
        }
        const int cell = future.CellOf(level);
        const double width = std::max(future.corners[cell + 1] - future.corners[cell], 1e-200);
        const double share = std::clamp((level - future.corners[cell]) / width, 0.0, 1.0);
        after[node][cell] += (1 - share) * probability;
        after[node][cell + 1] += share * probability;
      }
    }
  }

  const Problem& problem_;
  const Policy& policy_;
  PolicyValues values_;
  double auction_ = 0;
  std::array<double, kOtherIncomes.size()> others_ = {};
};

}  // namespace

absl::StatusOr<std::vector<MarketProfit>> ExpectedIncomes(const Problem& problem,
                                                          const Policy& policy,
                                                          level_dp::Poll poll) {
  return IncomePass(problem, policy).Run(poll);
}

}  // namespace storval::two_settlement
