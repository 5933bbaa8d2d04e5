#pragma once

#include <span>
#include <vector>

#include "core/control/problem.h"
#include "core/storage/auctions.h"
#include "core/storage/controller.h"
#include "core/storage/reserves.h"
#include "core/storage_sddp/layout.h"
#include "core/storage_sddp/merit_order.h"
#include "core/storage_sddp/treasury.h"

// A site's control problem is put together from components, one for each rule. Energy and money
// are in the treasury's units throughout.
namespace storval {

// What all the components of one site share. It outlives them.
struct SiteScope {
  const Site& site;
  const PriceChain& chain;
  Auctions auctions;
  Treasury treasury;
  Layout layout;
  // In the site's numbering. Past the priced storages in the problem without them.
  int first_storage = 0;
  double hours = 1;
  // The names of constraints that several components add.
  int reserves_name = Program::kUnnamed;
  int backing_name = Program::kUnnamed;

  double Energy(double mw) const { return mw * hours / treasury.energy_unit_mwh(); }
};

// Where a trade's decisions are among its program's controls; -1 for one that cannot be made.
struct TradeControls {
  struct OfStorage {
    int charge = -1;  // Of a lossless storage, the net charge.
    int discharge = -1;
    int spill = -1;
    int level = -1;  // At the period's end, in a run.
  };
  absl::InlinedVector<OfStorage, 2> storages;
  int curtailment = -1;
  std::vector<ReserveNeeds<Expression>> reserves;  // By storage, where the site has any.
};

// What is newly committed in an auction for one period, and its size, on which a fee is paid.
struct Quantity {
  Expression net;
  Expression size;
};

// What an auction delivers in one period, bookings included. A reserve counts as its power's
// energy.
struct Position {
  Expression energy;
  Expression payment;
};

// Why a period is put in a program.
enum class Purpose {
  kEarn,
  kLookAhead,  // To show that the commitments can be delivered. Nothing is paid.
  kBack,       // For the schedule that backs an energy auction, which has fewer rules still.
};

// One period of a program, as the components add to it in turn.
struct Trade {
  struct StorageFlows {
    const Storage* storage;
    Expression taken;  // Calls included.
    Expression given;
    Expression released;
  };

  Expression State(int index) const { return states ? (*states)[index] : program.State(index); }
  void Pay(OtherIncome income, const Expression& amount) {
    payment += amount;
    if (!ledger.empty()) ledger[ledger.size() - kOtherIncomes.size() + income] += amount;
  }

  const PeriodMarket& market;
  Program& program;
  Purpose purpose = Purpose::kEarn;
  // In a run of periods, the layout's states before this one. Otherwise they are the program's.
  const std::vector<Expression>* states = nullptr;
  bool ends_run = true;
  bool reserves_as_before = false;  // Whether the run's period before had the same quantities.
  bool judge_wealth = true;         // Otherwise the last period's trade simply earns the most.
  std::vector<Position> positions;  // By auction.
  // The payment by auction, and then by kOtherIncomes. Empty if that is not wanted.
  std::vector<Expression> ledger;

  bool last = false;
  absl::InlinedVector<Expression, 3> next_states;  // By the layout's indices.
  TradeControls controls;
  absl::InlinedVector<StorageFlows, 1> storages;
  Expression curtailed;
  Expression net_flow;       // What the site draws from the grid.
  double most_net_flow = 0;  // That the controls' bounds allow.
  Expression delivered;      // What it bought for this period in earlier markets.
  Expression payment;
  Expression cost;
};

// Immutable and thread-safe. A constructor declares its states and constraints to the layout.
class Component {
 public:
  virtual ~Component() = default;

  // Adds its controls, constraints, cash and next states.
  virtual void AddTo(Trade& trade) const = 0;
  // Adds its part to the states that enter the trade of `period`, which start as zeros.
  virtual void Encode(int /*period*/, const SiteState& /*state*/,
                      std::vector<double>& /*states*/) const {}
  // Says where its states are likely to lie after `period`.
  virtual void AddHints(int /*period*/, Step& /*step*/) const {}
  // Returns false if it limits or prices the flows in a way that the order cannot hold. The cut
  // then stays as the LP gave it, which is always valid.
  virtual bool AddTo(MeritOrder& /*order*/, const CutPrices& /*prices*/) const { return false; }
};

}  // namespace storval
