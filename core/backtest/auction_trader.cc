#include "core/backtest/auction_trader.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "core/backtest/history.h"
#include "core/backtest/spot_policy.h"
#include "core/backtest/strategies.h"
#include "core/valuation/engines.h"

namespace storval {
namespace {

constexpr double kForesightGap = 1e-4;
// Periods times storages. One LP cannot be interrupted, and its time grows as their square.
constexpr int kMostScheduleSteps = 5000;

// Takes off what the LP's tolerances left on a bid that keeps to its lots.
double OnLots(const Auction& auction, double mw) {
  if (!auction.has_lots()) return mw;
  if (std::abs(mw) < auction.LeastBidMw() / 2) return 0;
  const double size_mw = auction.lot_mw > 0
                             ? std::round(std::abs(mw) / auction.lot_mw) / (1 / auction.lot_mw)
                             : std::max(std::abs(mw), auction.min_bid_mw);
  return std::copysign(size_mw, mw);
}

class ScheduleTrader : public AuctionTrader {
 public:
  ScheduleTrader(const TradedSpan& span, const ValuationRequest& whole, PlanningRhythm rhythm,
                 bool rule_of_thumb, Outlook& outlook, TradingRecord& record,
                 const RunContext& context)
      : span_(span),
        whole_(whole.site),
        site_(whole.site),
        auctions_(site_.rules.auctions()),
        rhythm_(rhythm),
        rule_of_thumb_(rule_of_thumb),
        follows_spot_(outlook.has_spread() && whole.site.market.spot_limit_mw != 0),
        outlook_(outlook),
        record_(record),
        context_(context),
        real_time_(span, rhythm, /*expected_only=*/false, outlook, record) {
    if (follows_spot_ && SpotPolicy::Serves(whole.site)) requests_.emplace(whole);
  }

  absl::Status BidBefore(int period, SiteState& state) override {
    if (!auctions_.AnyDueAfter(period)) return absl::OkStatus();
    // Gates that closed before the span are met one by one, on what was known at each.
    std::set<absl::Time> times;
    for (const Auctions::Entry& auction : auctions_) {
      const PeriodRange due = auction.schedule.DueAfter(period);
      for (int first = due.first; first <= due.last;) {
        const AuctionSchedule::Block& block = auction.schedule.BlockOf(first);
        times.insert(span_.markets.StartBefore(block.gate));
        first = block.periods.last + 1;
      }
    }
    for (const absl::Time now : times) {
      STORVAL_RETURN_IF_ERROR(
          Bid(period, now, now, LastClosedBy(now + span_.horizon.period), false, state).status());
    }
    return absl::OkStatus();
  }

  absl::StatusOr<std::vector<Offer>> OffersBefore(int period, absl::Time now,
                                                  SiteState& state) override {
    // A gate at this very moment is still open to one who has not bid yet.
    const bool has_bid = std::ranges::any_of(auctions_, [&](const Auctions::Entry& auction) {
      const int open = ClosedThrough(auction, now - kInstant);
      return ClosedThrough(auction, now) > open &&
             (open < period || period + auction.In(state).size() > open);
    });
    const absl::Time closed_by = has_bid ? now : now - kInstant;
    const absl::Time next_step = span_.StartOf(period);
    std::vector<int> last = LastClosedBy(next_step);
    STORVAL_ASSIGN_OR_RETURN(std::vector<Dispatch::Commitment> bids,
                             Bid(period, now, closed_by, last, true, state));
    for (const Auctions::Entry& auction : auctions_) {
      const PeriodRange committed = auction.schedule.committed();
      const int next = std::max(last[auction.index] + 1, committed.first);
      if (last[auction.index] != ClosedThrough(auction, closed_by) || !committed.Contains(next))
        continue;
      // After a long booking the next open block is too far off to bid for.
      const AuctionSchedule::Block& block = auction.schedule.BlockOf(next);
      if (block.gate - now <= absl::Hours(48) + auction.terms.block_periods * span_.horizon.period)
        last[auction.index] = block.periods.last;
    }
    STORVAL_ASSIGN_OR_RETURN(const std::vector<Dispatch::Commitment> later,
                             Bid(period, now, next_step, last, true, state));
    bids.insert(bids.end(), later.begin(), later.end());
    std::ranges::stable_sort(bids, {}, &Dispatch::Commitment::auction);
    std::vector<Offer> offers;
    offers.reserve(bids.size());
    for (const Dispatch::Commitment& bid : bids)
      offers.push_back({bid, auctions_.GateOf(bid), auctions_.GateOf(bid) <= next_step});
    // Only what the caller is shown may count as won later.
    for (const Auctions::Entry& auction : auctions_) {
      std::vector<double>& held = auction.In(state);
      held.resize(std::clamp<int>(last[auction.index] - period, 0, held.size()));
    }
    return offers;
  }

 private:
  std::vector<int> LastClosedBy(absl::Time time) const {
    std::vector<int> last;
    for (const Auctions::Entry& auction : auctions_) last.push_back(ClosedThrough(auction, time));
    return last;
  }

  absl::Status Admit(int periods, absl::Time now) const {
    STORVAL_RETURN_IF_ERROR(context_.CheckInterruption());
    if (const int most = kMostScheduleSteps / whole_.storage_count(); periods > most) {
      return InPlanFrom(
          now, span_.horizon.time_zone,
          absl::InvalidArgumentError(absl::StrCat("the gates and look_ahead reach over ", periods,
                                                  " periods, must reach over at most ", most)));
    }
    const auto [bytes, work] = EstimateOn(Engine::kBlocks, whole_, false, periods, false);
    return context_.admission ? context_.admission(bytes, work) : absl::OkStatus();
  }

  // To the end of the blocks that hold the period `last`, from 1.
  absl::StatusOr<std::unique_ptr<Schedule>> SolveThrough(int last, absl::Time now,
                                                         ScheduleRequest request) {
    int stop = last = std::min(last, span_.horizon.periods);
    for (const Auctions::Entry& auction : auctions_) {
      if (auction.schedule.committed().Contains(last))
        stop = std::max(stop, auction.schedule.BlockOf(last).periods.last);
    }
    STORVAL_RETURN_IF_ERROR(Admit(stop - request.period, now));
    request.prices = ExpectedPrices(span_, whole_, outlook_, now, request.period, stop);
    // The rule of thumb does not bet on a spread through what is called, either.
    const auto energy = std::ranges::find_if(whole_.market.auctions, &Auction::energy);
    if (rule_of_thumb_ && energy != whole_.market.auctions.end())
      request.prices.spot = request.prices.auctions[energy - whole_.market.auctions.begin()];
    if (!rule_of_thumb_ || rhythm_.look_ahead * span_.horizon.period > absl::Hours(24))
      request.later_price = MeanPrice(request.prices.spot);
    ++record_.plans;
    return Schedule::Solve(site_, request);
  }

  // Bids for each auction's open slots up to its entry of `last`.
  absl::StatusOr<std::vector<Dispatch::Commitment>> Bid(int period, absl::Time now,
                                                        absl::Time closed_by,
                                                        const std::vector<int>& last,
                                                        bool opportunity_costs, SiteState& state) {
    if (last == LastClosedBy(closed_by)) return std::vector<Dispatch::Commitment>();
    const int through = std::ranges::max(last);
    // A day of 25 hours must not draw the day after it into the look-ahead.
    const int spare = absl::Hours(1) / span_.horizon.period;
    STORVAL_ASSIGN_OR_RETURN(
        const std::unique_ptr<Schedule> schedule,
        SolveThrough(
            through + std::max(rhythm_.look_ahead - spare, 1), now,
            {.period = period, .state = state, .closed_by = closed_by, .lots_through = through}));
    std::vector<Dispatch::Commitment> bids = schedule->Bids(last);
    if (opportunity_costs) STORVAL_RETURN_IF_ERROR(schedule->AddOpportunityCosts(bids));
    // Failing that, the bids that were planned at the gate before can be delivered.
    STORVAL_ASSIGN_OR_RETURN(const bool on_lots, schedule->KeepToLots(context_));
    if (!on_lots && std::ranges::count(record_.warnings, "NO_BIDS_ON_LOTS", &Warning::code) == 0) {
      Warn(record_.warnings, "NO_BIDS_ON_LOTS", "At ", LocalTime(now, span_.horizon.time_zone),
           " no bids were found that keep to min_bid_mw and lot_mw and can be delivered. Those "
           "planned before stand, or else none.");
    }
    for (const Dispatch::Commitment& planned :
         schedule->Bids(std::vector<int>(auctions_.size(), through))) {
      std::vector<double>& held = state.auction_mw[planned.auction];
      const int first = planned.period - period - 1;
      held.resize(std::max<int>(held.size(), first + planned.periods));
      if (!on_lots) continue;
      std::fill_n(held.begin() + first, planned.periods,
                  OnLots(auctions_[planned.auction].terms, planned.quantity_mw));
    }
    const std::string& leading = span_.markets.series[LeadingSeries(span_.markets)].name;
    for (Dispatch::Commitment& bid : bids) {
      bid.quantity_mw = state.auction_mw[bid.auction][bid.period - period - 1];
      if (auctions_[bid.auction].terms.name != leading) continue;
      std::fill_n(record_.expected_prices.begin() + bid.period - 1, bid.periods, bid.price);
    }
    return bids;
  }

  absl::StatusOr<int> Replan(int period, const SiteState& state) override {
    const absl::Time now = span_.StartOf(period);
    // It holds up to the next gate, and for no longer than a day.
    int stop = period + 1;
    const int latest =
        follows_spot_ ? rhythm_.NextReplanning(period) : span_.EndOf<absl::CivilDay>(period);
    while (stop < std::min(latest, span_.horizon.periods) && !auctions_.AnyDueAfter(stop)) ++stop;

    // A long contract is met as it comes into view.
    const int committed = std::max(std::ranges::max(LastClosedBy(now)),
                                   std::min(auctions_.LastBooked(), stop + rhythm_.look_ahead));

    policy_.reset();
    record_.falls_short = false;
    if (requests_) {
      plan_ = real_time_.PlanThrough(period, committed + 1);
      STORVAL_ASSIGN_OR_RETURN(
          policy_, SpotPolicy::Train(site_, *requests_, plan_, period, state, context_));
      if (policy_) return stop;
    }
    const int ahead =
        whole_.market.spot_limit_mw == 0 && committed >= stop ? 0 : rhythm_.look_ahead;
    STORVAL_ASSIGN_OR_RETURN(schedule_,
                             SolveThrough(std::max(stop + ahead, committed), now,
                                          {.period = period, .state = state, .closed_by = now}));
    record_.falls_short = schedule_->falls_short();
    if (outlook_.has_spread() && !requests_)
      real_time_.PlanThrough(period, stop + 1);  // To note it.
    return stop;
  }

  absl::Status Follow(int period, SiteState& state, Dispatch& dispatch) override {
    if (!policy_) {
      schedule_->Follow(period, state, dispatch);
      return absl::OkStatus();
    }
    const double expected = plan_.expected_prices[period - planned_at()];
    return InPlanFrom(
        span_.StartOf(planned_at()), span_.horizon.time_zone,
        policy_->Follow(period, span_.prices()[period].value_or(expected), state, dispatch));
  }

  const TradedSpan& span_;
  const Site& whole_;
  UnpricedSite site_;
  const Auctions& auctions_;
  PlanningRhythm rhythm_;
  bool rule_of_thumb_;
  bool follows_spot_;
  Outlook& outlook_;
  TradingRecord& record_;
  const RunContext& context_;
  RealTimeStrategy real_time_;
  std::optional<PlanRequests> requests_;  // Where a SpotPolicy serves the site.

  std::unique_ptr<Schedule> schedule_;
  TradingPlan plan_;
  std::unique_ptr<SpotPolicy> policy_;  // In the schedule's place.
};

class AuctionForesight : public Trader {
 public:
  explicit AuctionForesight(std::shared_ptr<const Policy> policy)
      : policy_(std::move(policy)), dispatcher_(policy_->controller().NewDispatcher()) {}

  absl::Status BidBefore(int period, SiteState& state) override {
    Dispatch dispatch;
    return period == 0 ? Follow(-1, state, dispatch) : absl::OkStatus();
  }

 private:
  absl::StatusOr<int> Replan(int /*period*/, const SiteState& /*state*/) override {
    return policy_->site().horizon.periods;
  }
  absl::Status Follow(int period, SiteState& state, Dispatch& dispatch) override {
    STORVAL_ASSIGN_OR_RETURN(const PeriodMarket market, policy_->Observe(period + 1, {}));
    Warnings unheard;
    return policy_->Step(*dispatcher_, market, state, dispatch, unheard);
  }

  std::shared_ptr<const Policy> policy_;
  std::unique_ptr<Dispatcher> dispatcher_;
};

}  // namespace

std::unique_ptr<AuctionTrader> AuctionTrader::Create(const TradedSpan& span,
                                                     const ValuationRequest& whole,
                                                     PlanningRhythm rhythm, bool rule_of_thumb,
                                                     Outlook& outlook, TradingRecord& record,
                                                     const RunContext& context) {
  return std::make_unique<ScheduleTrader>(span, whole, rhythm, rule_of_thumb, outlook, record,
                                          context);
}

MarketPrices ExpectedPrices(const TradedSpan& span, const Site& site, Outlook& outlook,
                            absl::Time now, int first, int stop) {
  return PricesFrom(span, site, first, stop, [&](int series) {
    return outlook.Expected(series, now, span.first + first, span.first + stop);
  });
}

absl::StatusOr<std::unique_ptr<Trader>> NewForesightInAuctions(ValuationRequest whole,
                                                               const MarketPrices& prices,
                                                               const RunContext& context) {
  whole.spot = KnownPrices{prices.spot};
  for (int i = 0; i < prices.auctions.size(); ++i)
    whole.site.market.auctions[i].prices = prices.auctions[i];
  whole.discretization = {};
  whole.solver = {.relative_gap = std::min(whole.solver.relative_gap, kForesightGap)};
  const absl::StatusOr<ValuationResult> valued =
      Value(whole, {.policy = true, .intrinsic_value = false}, context);
  if (!valued.ok()) return Within("request", valued.status());
  return std::make_unique<AuctionForesight>(valued->policy);
}

}  // namespace storval
