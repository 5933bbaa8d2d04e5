#include "core/storage_sddp/site_model.h"

#include <algorithm>

#include "core/storage/self_supply.h"
#include "core/storage/site_state.h"
#include "core/storage_sddp/expected_delivery.h"

namespace storval {
namespace {

// Otherwise the spot market takes up whatever the site produces.
bool ProductionLimitsStorages(const Site& site) {
  bool tied = false;
  for (int i = 0; i < site.storage_count(); ++i) tied = tied || TiedToProduction(site.StorageAt(i));
  return tied || WithUnlimitedConnection(site) != site;
}

// The node after `parent` with the least production, or with `sign` -1 the most.
int ExtremeNode(const PriceChain& chain, int period, int parent, int sign) {
  const std::span<const double> odds = chain.transitions[period - 1]->Row(parent);
  const std::vector<double>& mw = chain.At(period).net_production_mw;
  int extreme = -1;
  for (int node = 0; node < odds.size(); ++node) {
    if (odds[node] == 0) continue;
    if (extreme < 0 || (!mw.empty() && sign * mw[node] < sign * mw[extreme])) extreme = node;
  }
  return extreme;
}

}  // namespace

SiteModel::SiteModel(const Site& site, const PriceChain& chain, bool with_priced_storages)
    : SiteRules(site, chain, with_priced_storages),
      commitments_(*this),
      looks_ahead_(site.market.spot_limit_mw ||
                   !std::ranges::all_of(site.market.auctions, &Auction::energy)),
      delivery_is_random_(looks_ahead_ && HasRandomProduction(chain) &&
                          ProductionLimitsStorages(site)),
      commitments_are_ties_(CommitmentsAreTies(site, chain)) {
  int step = treasury().has_threshold();
  for (int period = 1; period <= site.horizon.periods; ++period) {
    step += auctions().AnyDueAfter(period - 1);
    trade_steps_.push_back(step++);
  }
}

Program SiteModel::TradeProgram(const PeriodMarket& market, bool judge_wealth,
                                TradeControls& controls) const {
  Program program(commitments_.StateCount({market.period - 1}));
  Trade trade{
      .market = market, .program = program, .judge_wealth = judge_wealth, .ledger = NewLedger()};
  const std::vector<Expression> open = commitments_.Deliver(trade);
  AddTo(trade);
  program.SetCost(trade.cost);
  if (!trade.last) {
    for (const Expression& state : trade.next_states) program.AddNextState(state);
    for (const Expression& state : open) program.AddNextState(state);
  }
  if (looks_ahead_) {
    AddLookahead({market.period, false}, market.nodes,
                 {trade.next_states.begin(), trade.next_states.end()},
                 commitments_.BookOf({market.period - 1}, program), program);
  }
  for (const Expression& payment : trade.ledger) {
    program.AddOutput(IncomePerPayment(market.period) * payment);
  }
  controls = std::move(trade.controls);
  return program;
}

CommitmentStates::Gates SiteModel::GatesAfter(int period, const NodeBlend& nodes) const {
  CommitmentStates::Gates gates = commitments_.GatesAfter(period, nodes);
  if (looks_ahead_) {
    AddLookahead({period}, nodes, LayoutStates(*this, gates.program), gates.book, gates.program);
  }
  return gates;
}

int SiteModel::LastToDeliver(Moment moment) const {
  // Bookings may reach far beyond the gates, and feasibility cuts do for those.
  constexpr int kMostBookedAhead = 96;
  const int decided = moment.after_period - !moment.committed;
  int last = std::min(auctions().LastBooked(), moment.after_period + kMostBookedAhead);
  if (decided >= 0) last = std::max(last, auctions().LastCommittedAfter(decided));
  return last;
}

void SiteModel::AddLookahead(Moment moment, const NodeBlend& nodes,
                             const std::vector<Expression>& states, const Book& book,
                             Program& program) const {
  for (const int sign : {1, -1}) {
    RunRequest request{.purpose = Purpose::kLookAhead};
    int node = LikeliestNode(nodes);
    for (int period = moment.after_period + 1; period <= LastToDeliver(moment); ++period) {
      node = delivery_is_random_ ? ExtremeNode(chain(), period, node, sign) : 0;
      request.markets.push_back(MarketAt(period, node));
    }
    if (!request.markets.empty()) AddRun(*this, request, states, book, program);
    if (!delivery_is_random_) return;
  }
}

Program SiteModel::ThresholdProgram() const {
  Program program(layout().state_count());
  const Expression threshold = program.AddControl({});
  for (int i = 0; i < program.state_count(); ++i) {
    program.AddNextState(i == layout().IndexOf(StateKind::kThreshold) ? threshold
                                                                      : program.State(i));
  }
  return program;
}

std::vector<double> SiteModel::StatesAt(int period, const SiteState& state,
                                        double threshold) const {
  std::vector<double> states = SiteRules::StatesAt(period, state);
  if (treasury().has_threshold()) states[layout().IndexOf(StateKind::kThreshold)] = threshold;
  commitments_.Encode(period, state, states);
  return states;
}

void SiteModel::SharpenCut(const PeriodMarket& market, std::span<const double> states,
                           std::span<double> slopes) const {
  const double cost_per_payment =
      treasury().tracks_cash()
          ? std::max(0.0, -slopes[layout().IndexOf(StateKind::kCash)]) / market.cash_growth
          : treasury().Growth(market.period, treasury().final_period());
  const CutPrices prices{market, slopes, treasury().UnitPrice(cost_per_payment)};
  MeritOrder order;
  if (AddTo(order, prices)) commitments_.Sharpen(std::move(order), prices, states, slopes);
}

Step SiteModel::TradeStepFor(int period) const {
  Step step{.label = absl::StrCat("period ", period),
            .nodes = chain().NodeCount(period),
            .transitions = chain().transitions[period - 1]};
  TradeControls controls;
  for (int node = 0; node < step.nodes; ++node) {
    step.outcomes.push_back({node, TradeProgram(MarketAt(period, node), true, controls)});
  }
  if (commitments_.Sharpens(period)) {
    step.sharpen = [this, period](int node, std::span<const double> states,
                                  std::span<double> slopes) {
      SharpenCut(MarketAt(period, node), states, slopes);
    };
  }
  AddHints(period - 1, step);
  commitments_.AppendRegion({period - 1}, step.region);
  return step;
}

Step SiteModel::CommitStepFor(int period) const {
  Step step{.label = absl::StrCat("the commitments before period ", period + 1),
            .nodes = chain().NodeCount(period),
            .transitions = IdentityTransitions(chain().NodeCount(period))};
  for (int node = 0; node < step.nodes; ++node) {
    step.outcomes.push_back({node, GatesAfter(period, {{.node = node}}).program});
  }
  AddHints(period, step);
  commitments_.AppendRegion({period, false}, step.region);
  return step;
}

ControlProblem SiteModel::Problem() const {
  ControlProblem problem{.initial_state = StatesAt(0, InitialStateOf(site()), 0),
                         .risk = treasury().Risk(),
                         .constraint_names = layout().constraint_names()};
  if (treasury().has_threshold()) {
    problem.steps.push_back({.label = "the threshold of CVaR",
                             .outcomes = {{0, ThresholdProgram()}},
                             .transitions = IdentityTransitions(1)});
  }
  for (int period = 1; period <= site().horizon.periods; ++period) {
    if (auctions().AnyDueAfter(period - 1)) problem.steps.push_back(CommitStepFor(period - 1));
    problem.steps.push_back(TradeStepFor(period));
  }
  return problem;
}

std::vector<StepShape> SiteModel::Shapes() const {
  std::vector<StepShape> shapes;
  if (treasury().has_threshold()) shapes.push_back({1, layout().state_count()});
  for (int period = 1; period <= site().horizon.periods; ++period) {
    const int parents = chain().NodeCount(period - 1);
    if (auctions().AnyDueAfter(period - 1)) {
      shapes.push_back({parents, commitments_.StateCount({period - 1, false})});
    }
    shapes.push_back({parents, commitments_.StateCount({period - 1})});
  }
  return shapes;
}

}  // namespace storval
