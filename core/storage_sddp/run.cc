#include "core/storage_sddp/run.h"

#include <algorithm>

#include "core/lp/stage_solver.h"
#include "core/storage/site_series.h"

namespace storval {
namespace {

// Whether each reserve has the quantity of the period before.
bool ReservesAsBefore(const Auctions& auctions, int period) {
  return std::ranges::all_of(auctions, [&](const Auctions::Entry& auction) {
    if (auction.terms.energy()) return true;
    return auction.schedule.committed().Contains(period)
               ? auction.schedule.SlotOf(period).first < period
               : auction.terms.BookedMw(period) == auction.terms.BookedMw(period - 1);
  });
}

void AddBackedBlock(const SiteRules& rules, const Book& book, const AuctionSchedule::Block& block,
                    Program& program) {
  const auto level_state = [&](int i) { return rules.layout().IndexOf(StateKind::kLevel, i); };
  std::vector<Expression> start(rules.layout().state_count());
  for (int i = 0; i < rules.storage_count(); ++i) {
    start[level_state(i)] =
        program.AddControl(rules.storage(i).ReserveBounds(block.periods.first - 1));
  }
  std::vector<Expression> states = start;
  for (int period = block.periods.first; period <= block.periods.last; ++period) {
    const PeriodMarket market{.period = period,
                              .net_production_mw = kNetProductionMw.At(rules.site().agent, period)};
    Trade trade{.market = market, .program = program, .purpose = Purpose::kBack, .states = &states};
    bool same_auctions = period > block.periods.first;
    for (const Auctions::Entry& other : rules.auctions()) {
      const bool counts = Auctions::Backs(other, period, block);
      same_auctions = same_auctions && counts == Auctions::Backs(other, period - 1, block);
      trade.positions.push_back(rules.PositionOf(
          other, period, counts ? book.At(other.index, period) : Quantity(), 0, 0));
    }
    trade.reserves_as_before = same_auctions && ReservesAsBefore(rules.auctions(), period);
    rules.AddTo(trade);
    states.assign(trade.next_states.begin(), trade.next_states.end());
  }
  for (int i = 0; i < rules.storage_count(); ++i) {
    program.Constrain(states[level_state(i)] - start[level_state(i)], {0, 0},
                      rules.scope().backing_name);
  }
}

// Opens the slots that the book lacks, and adds the size of their quantities to `volume`.
std::vector<Bid> AddBids(const SiteRules& rules, const RunRequest& request, Book& book,
                         Expression& volume, Program& program) {
  const int last = request.markets.back().period;
  std::vector<Bid> bids;
  std::vector<PeriodRange> opened;
  for (const Auctions::Entry& auction : rules.auctions()) {
    const PeriodRange committed = auction.schedule.committed();
    opened.push_back({std::max(book.LastOf(auction.index) + 1, committed.first),
                      std::min(last, committed.last)});
    const double most = rules.scope().Energy(auction.most_mw);
    const bool needs_size = request.prefers_rest ||
                            (request.purpose == Purpose::kEarn && auction.terms.fee_per_mwh > 0);
    for (const PeriodRange slot : auction.schedule.SlotsIn(opened.back())) {
      const int control = program.control_count();
      Quantity quantity;
      quantity.net = quantity.size =
          program.AddControl({auction.terms.energy() && !needs_size ? -most : 0, most});
      if (auction.terms.energy() && needs_size) {
        const Expression sold = program.AddControl({0, most});
        quantity.net -= sold;
        quantity.size += sold;
      }
      book.Add(auction.index, slot, quantity);
      volume += quantity.size;
      bids.push_back({auction.index, slot, control, quantity.net});
    }
  }
  for (const Auctions::Entry& auction : rules.auctions()) {
    AddBacking(rules, book, auction, opened[auction.index], program);
  }
  return bids;
}

}  // namespace

void Book::Add(int auction, PeriodRange slot, const Quantity& quantity) {
  std::vector<Quantity>& quantities = quantities_[auction];
  quantities.resize(std::max(slot.first - first_, 0));
  quantities.resize(slot.last - first_ + 1, quantity);
}

void AddBacking(const SiteRules& rules, const Book& book, const Auctions::Entry& auction,
                PeriodRange periods, Program& program) {
  for (int period = periods.first; period <= periods.last;) {
    const AuctionSchedule::Block& block = auction.schedule.BlockOf(period);
    if (block.periods.first == period && block.periods.last <= periods.last &&
        rules.auctions().IsBacked(auction, block)) {
      program.MarkSparse();
      AddBackedBlock(rules, book, block, program);
    }
    period = block.periods.last + 1;
  }
}

Run AddRun(const SiteRules& rules, const RunRequest& request, std::vector<Expression> states,
           Book book, Program& program) {
  program.MarkSparse();
  Expression volume;
  Run run{.bids = AddBids(rules, request, book, volume, program)};
  std::vector<Expression> incomes = request.outputs ? rules.NewLedger() : std::vector<Expression>();
  for (int i = 0; i < request.markets.size(); ++i) {
    const PeriodMarket& market = request.markets[i];
    Trade trade{.market = market,
                .program = program,
                .purpose = request.purpose,
                .states = &states,
                .ends_run = i + 1 == request.markets.size(),
                .reserves_as_before = i > 0 && ReservesAsBefore(rules.auctions(), market.period),
                .ledger = std::vector<Expression>(incomes.size())};
    for (const Auctions::Entry& auction : rules.auctions()) {
      const double price =
          request.purpose == Purpose::kEarn ? request.auction_prices[auction.index][i] : 0;
      trade.positions.push_back(rules.PositionOf(
          auction, market.period, book.At(auction.index, market.period), price, market.price));
    }
    rules.AddTo(trade);
    states.assign(trade.next_states.begin(), trade.next_states.end());
    run.cost += trade.cost;
    for (int k = 0; k < incomes.size(); ++k) {
      incomes[k] += rules.IncomePerPayment(market.period) * std::move(trade.ledger[k]);
    }
    if (request.prefers_rest) {
      for (const Trade::StorageFlows& flows : trade.storages) volume += flows.taken + flows.given;
      volume += trade.curtailed;
    }
    run.controls.push_back(std::move(trade.controls));
    run.rows_after.push_back(program.rows().size());
  }
  if (request.prefers_rest) run.cost += kReluctance * volume;
  for (const Expression& income : incomes) program.AddOutput(income);
  run.next_states = std::move(states);
  for (const Auctions::Entry& auction : rules.auctions()) {
    run.last_quantities.push_back(book.At(auction.index, request.markets.back().period).net);
  }
  return run;
}

RunRequest ExpectedRun(const SiteRules& rules, int period, const NodeBlend& nodes,
                       PeriodRange periods) {
  RunRequest request;
  const std::vector<double> prices =
      ExpectedSpotPrices(rules.chain(), period, nodes, periods.first, periods.last);
  for (int i = 0; i < periods.size(); ++i) {
    request.markets.push_back(rules.MarketAt(periods.first + i, 0));
    request.markets.back().price = prices[i];
  }
  for (const Auctions::Entry& auction : rules.auctions()) {
    request.auction_prices.push_back(
        rules.auctions().ExpectedPrices(auction, rules.chain(), period, nodes, periods));
  }
  return request;
}

std::vector<Expression> LayoutStates(const SiteRules& rules, const Program& program) {
  std::vector<Expression> states;
  states.reserve(rules.layout().state_count());
  for (int i = 0; i < rules.layout().state_count(); ++i) states.push_back(program.State(i));
  return states;
}

}  // namespace storval
