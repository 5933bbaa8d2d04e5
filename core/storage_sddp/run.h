#pragma once

#include <span>
#include <vector>

#include "core/storage_sddp/site_rules.h"

// Several periods in one program. Nothing is learnt between them, so they are one schedule.
namespace storval {

// What is newly committed in each auction, for the periods from `first` on.
class Book {
 public:
  Book(const Auctions& auctions, int first) : first_(first), quantities_(auctions.size()) {}

  // 0 where nothing is.
  Quantity At(int auction, int period) const {
    return period <= LastOf(auction) ? quantities_[auction][period - first_] : Quantity();
  }
  int LastOf(int auction) const { return first_ + std::ssize(quantities_[auction]) - 1; }
  // An auction's slots come in their order.
  void Add(int auction, PeriodRange slot, const Quantity& quantity);

 private:
  int first_;
  std::vector<std::vector<Quantity>> quantities_;
};

// A quantity that a program decides.
struct Bid {
  int auction = 0;
  PeriodRange slot;
  int control = 0;  // A reserve's quantity is this one control.
  Expression quantity;
};

// Requires that the auction's blocks within `periods` are backed, where they must be.
void AddBacking(const SiteRules& rules, const Book& book, const Auctions::Entry& auction,
                PeriodRange periods, Program& program);

struct RunRequest {
  Purpose purpose = Purpose::kEarn;
  std::vector<PeriodMarket> markets;  // Of consecutive periods.
  // To earn: by auction, and then as the markets.
  std::vector<std::vector<double>> auction_prices;
  bool outputs = false;  // Whether the program gets the ledger's.
  bool prefers_rest = false;
};

struct Run {
  std::vector<Expression> next_states;      // The layout's.
  std::vector<Expression> last_quantities;  // By auction, in the last period.
  Expression cost;
  std::vector<Bid> bids;
  // By period.
  std::vector<TradeControls> controls;
  std::vector<int> rows_after;
};

// Adds the periods to `program`, from the layout's `states`. What is not in the book yet, the
// program decides.
Run AddRun(const SiteRules& rules, const RunRequest& request, std::vector<Expression> states,
           Book book, Program& program);

// A request to earn in `periods` at the prices that `nodes` of `period` expect, with the sure
// production and interest of the chain. `period` comes before them.
RunRequest ExpectedRun(const SiteRules& rules, int period, const NodeBlend& nodes,
                       PeriodRange periods);

// The layout's states of a program that has them first.
std::vector<Expression> LayoutStates(const SiteRules& rules, const Program& program);

}  // namespace storval
