#include "core/analysis/exposure.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <random>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/container/node_hash_map.h"
#include "core/base/field_checker.h"
#include "core/market/price_process.h"
#include "core/simulation/paths.h"
#include "core/storage/settlement.h"
#include "core/storage/site_state.h"

namespace storval {
namespace {

// Moves all paths through time together. Those in one state and node share a decision, and spread
// evenly over the next nodes, which removes most of the sampling error.
//
// Exponential utility weights paths so unevenly that plain sampling misses the ones that count, so
// they are drawn under its tilted probabilities. Other utilities weight them by their terminal
// wealth.
class ExposureWalk {
 public:
  ExposureWalk(const Policy& policy, const ExposureOptions& options, const RunContext& context)
      : site_(policy.site()),
        chain_(policy.chain()),
        responses_(PriceResponses(policy)),
        context_(context),
        dispatcher_(policy.controller().NewDispatcher()),
        wealth_matters_(WealthMatters(site_, chain_)),
        random_(options.seed),
        paths_(options.paths),
        sales_(wealth_matters_ ? options.paths : kExposureBatches,
               std::vector<double>(ExposedPrices(site_))),
        discounts_(sales_.size(), 1.0),
        states_({policy.InitialState()}) {
    states_[0].cash -= options.paid;
    if (wealth_matters_) return;
    tilt_ = std::get<ExponentialUtility>(site_.agent.utility).risk_aversion;
    for (int period = 1; period <= site_.horizon.periods; ++period) {
      tilt_ *= site_.CashGrowth(chain_, period, 0);
    }
  }

  absl::StatusOr<Exposure> Run() && {
    for (period_ = 0; period_ <= site_.horizon.periods; ++period_) {
      STORVAL_RETURN_IF_ERROR(context_.CheckInterruption());
      STORVAL_RETURN_IF_ERROR(Advance());
    }
    std::vector<double> weights(sales_.size(), 1.0 / paths_.size());
    Exposure exposure = {.decisions = decisions_};
    if (wealth_matters_) {
      weights = MarginalWeights(site_.agent.utility, TerminalWealth());
      for (int path = 0; path < weights.size(); ++path) weights[path] /= discounts_[path];
      exposure.to_cash = std::accumulate(weights.begin(), weights.end(), 0.0);
    }
    exposure.to_prices.fill(std::vector<double>(ExposedPrices(site_)));
    for (int row = 0; row < sales_.size(); ++row) {
      std::vector<double>& batch = exposure.to_prices[row % kExposureBatches];
      for (int i = 0; i < batch.size(); ++i) {
        batch[i] += kExposureBatches * weights[row] * sales_[row][i];
      }
    }
    return exposure;
  }

 private:
  using StateAndNode = std::pair<int, int>;
  // What the policy does from one state, in one node of the period.
  struct Outcome {
    int next_state = -1;
    double value = 0;  // The cash flow and what follows, where probabilities are tilted.
    absl::InlinedVector<std::pair<int, double>, 1> sales_mwh;  // By Exposure's index, from 1.
  };
  // The paths that leave one state and node.
  struct Fork {
    std::vector<double> cumulative_probabilities;
    std::vector<const Outcome*> outcomes;        // By child, once a path has needed it.
    std::array<double, kExposureBatches> draws;  // Each batch's last, in [0, 1); else negative.
  };

  absl::Status Advance() {
    growths_.resize(chain_.NodeCount(period_));
    for (int node = 0; node < growths_.size(); ++node) {
      growths_[node] = period_ == 0 ? 1 : site_.CashGrowth(chain_, period_, node);
    }
    if (!wealth_matters_) tilt_ /= growths_[0];
    for (int path = 0; path < paths_.size(); ++path) {
      StateAndNode& at = paths_[path];
      const auto [place, is_new] = forks_.try_emplace(at);
      Fork& fork = place->second;
      if (is_new) STORVAL_RETURN_IF_ERROR(Open(at, fork));
      const int node = Draw(fork, path % kExposureBatches);
      if (fork.outcomes[node] == nullptr) {
        STORVAL_ASSIGN_OR_RETURN(fork.outcomes[node], Decide(at.first, node));
      }
      at = {fork.outcomes[node]->next_state, node};
      std::vector<double>& sales = sales_[wealth_matters_ ? path : path % kExposureBatches];
      for (const auto& [period, mwh] : fork.outcomes[node]->sales_mwh) sales[period - 1] += mwh;
    }
    for (int row = 0; period_ > 0 && row < sales_.size(); ++row) {
      discounts_[row] /= growths_[paths_[row].second];
      for (int i = period_ - 1; i < sales_[row].size(); i += site_.horizon.periods) {
        sales_[row][i] *= discounts_[row];
      }
    }
    states_ = std::exchange(next_states_, {});
    state_numbers_.clear();
    outcomes_.clear();
    forks_.clear();
    return absl::OkStatus();
  }

  absl::Status Open(StateAndNode from, Fork& fork) {
    std::vector<double>& probabilities = fork.cumulative_probabilities = {1};
    if (period_ > 0) {
      const std::span<const double> row = chain_.transitions[period_ - 1]->Row(from.second);
      probabilities.assign(row.begin(), row.end());
    }
    fork.outcomes.resize(probabilities.size());
    fork.draws.fill(-1);
    if (tilt_ > 0 && probabilities.size() > 1) {
      double worst = kInfinity;
      for (int node = 0; node < probabilities.size(); ++node) {
        if (probabilities[node] == 0) continue;
        STORVAL_ASSIGN_OR_RETURN(fork.outcomes[node], Decide(from.first, node));
        worst = std::min(worst, fork.outcomes[node]->value);
      }
      for (int node = 0; node < probabilities.size(); ++node) {
        if (probabilities[node] > 0)
          probabilities[node] *= std::exp(tilt_ * (worst - fork.outcomes[node]->value));
      }
    }
    std::partial_sum(probabilities.begin(), probabilities.end(), probabilities.begin());
    const double total = probabilities.back();
    for (double& share : probabilities) share /= total;
    return absl::OkStatus();
  }

  // Each draw is uniform, and steps of the golden ratio spread a batch's draws evenly.
  int Draw(Fork& fork, int batch) {
    double& draw = fork.draws[batch];
    draw = draw < 0 ? static_cast<double>(random_() >> 11) * 0x1p-53 : draw + std::numbers::phi - 1;
    if (draw >= 1) draw -= 1;
    int node = 0;
    for (const double share : fork.cumulative_probabilities) node += share <= draw ? 1 : 0;
    return node;
  }

  absl::StatusOr<const Outcome*> Decide(int from, int node) {
    Outcome& outcome = outcomes_[{from, node}];
    if (outcome.next_state >= 0) return &outcome;
    if (++decisions_ % 64 == 0) STORVAL_RETURN_IF_ERROR(context_.CheckInterruption());
    SiteState state = states_[from];
    STORVAL_RETURN_IF_ERROR(dispatcher_->Step(
        MarketInNode(site_, chain_, period_, node, growths_[node]), state, dispatch_));
    ListSales(node, state, outcome);
    if (tilt_ > 0 && growths_.size() > 1) {
      STORVAL_ASSIGN_OR_RETURN(const auto after, dispatcher_->ValueAfter(period_, node, state));
      outcome.value = dispatch_.cash_flow + after.value;
    }
    outcome.next_state = Number(std::move(state));
    return &outcome;
  }

  void ListSales(int node, const SiteState& after, Outcome& outcome) const {
    if (period_ > 0) {
      double sold_mwh = -SpotExposureMwh(dispatch_);
      for (int i = 0; period_ == site_.horizon.periods && i < site_.storage_count(); ++i) {
        sold_mwh += site_.StorageAt(i).final_value_spot_share * after.levels_mwh[i];
      }
      outcome.sales_mwh.emplace_back(period_, sold_mwh * responses_.At(period_).prices[node]);
    }
    const std::vector<Auction>& auctions = site_.market.auctions;
    for (int i = 0; i < dispatch_.deliveries.size(); ++i) {
      const double mwh = dispatch_.deliveries[i].quantity_mw * site_.horizon.period_hours();
      outcome.sales_mwh.emplace_back((i + 1) * site_.horizon.periods + period_,
                                     auctions[i].energy() ? -mwh : mwh);
    }
    // The prices of market.day_ahead move with the spot price.
    const auto first =
        std::ranges::find(dispatch_.commitments, auctions.size(), &Dispatch::Commitment::auction);
    if (first == dispatch_.commitments.end()) return;
    const PeriodRange due = {first->period, dispatch_.commitments.back().period};
    const std::vector<double> responses = DayAheadPrices(site_, responses_, period_, node, due);
    for (const Dispatch::Commitment& commitment : std::span(first, dispatch_.commitments.end())) {
      const double response =
          responses[commitment.period - due.first] - site_.market.day_ahead->premium_per_mwh;
      outcome.sales_mwh.emplace_back(
          commitment.period, -commitment.quantity_mw * site_.horizon.period_hours() * response);
    }
  }

  // States that differ by rounding alone get one number.
  int Number(SiteState state) {
    constexpr int kLevelBits = 36;
    StateKey key = KeyOf(state, kLevelBits);
    if (wealth_matters_) key.push_back(state.cash);
    const auto [place, is_new] = state_numbers_.try_emplace(std::move(key), next_states_.size());
    if (is_new) next_states_.push_back(std::move(state));
    return place->second;
  }

  std::vector<double> TerminalWealth() const {
    std::vector<double> wealth;
    for (const auto& [state, node] : paths_) {
      wealth.push_back(TerminalWealthOf(site_, states_[state], chain_.periods.back().prices[node]));
    }
    return wealth;
  }

  const Site& site_;
  const PriceChain& chain_;
  const PriceChain responses_;
  const RunContext& context_;
  const std::unique_ptr<Dispatcher> dispatcher_;
  const bool wealth_matters_;
  std::mt19937_64 random_;

  int period_ = 0;
  double tilt_ = 0;  // The aversion to this period's money.
  int64_t decisions_ = 0;
  std::vector<StateAndNode> paths_;
  // Discounted sales by period: a row for each path where wealth matters, else for each batch.
  std::vector<std::vector<double>> sales_;
  std::vector<double> discounts_;
  std::vector<SiteState> states_;

  std::vector<double> growths_;
  std::vector<SiteState> next_states_;
  absl::flat_hash_map<StateKey, int> state_numbers_;
  absl::node_hash_map<StateAndNode, Outcome> outcomes_;
  absl::flat_hash_map<StateAndNode, Fork> forks_;
  Dispatch dispatch_;
};

}  // namespace

PriceChain PriceResponses(const Policy& policy) {
  return ProcessOf(policy.request().spot, policy.site().horizon)->PriceResponses(policy.chain());
}

absl::StatusOr<Exposure> MeasureExposure(const Policy& policy, const ExposureOptions& options,
                                         const RunContext& context) {
  return ExposureWalk(policy, options, context).Run();
}

}  // namespace storval
