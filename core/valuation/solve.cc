#include "core/valuation/solve.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/level_dp/scope.h"
#include "core/market/price_process.h"
#include "core/storage/auctions.h"
#include "core/storage/storage_period.h"
#include "core/valuation/engines.h"

namespace storval {
namespace {

// Prices have settled once their estimated error is this share. It is less than the tolerance
// because the error does not fall evenly with the nodes. docs/markets.md has the measurements.
constexpr double kSettledShare = 0.001;
// A solve that only measures the discretisation needs no narrower gap than this.
constexpr double kMeasuringGap = 5e-4;
// What a simpler site lacks, such as a second storage's kinks, adds errors of its own.
constexpr double kSimplerSiteMargin = 2;
// A kink's error falls only as 1 / nodes, so on 3/2 as many it is twice the change of the price.
constexpr double kCoarserChainMargin = 2;
// The rest is for the intrinsic value.
constexpr double kMainShareOfTime = 0.9;

constexpr double kMostRetriedTreeNodes = 10'000;
// On this many nodes over all periods, SDDP often gets nearer than TWO_SETTLEMENT can. It does so
// within these iterations, or else very slowly.
constexpr double kMostRetriedNodes = 1500;
constexpr int kRetriedIterations = 500;

// Of the scenario tree that the chain unfolds to.
double TreeNodes(const PriceChain& chain) {
  std::vector<double> paths = {1};
  double nodes = 0;
  for (int i = 0; i < chain.transitions.size() && nodes <= kMostRetriedTreeNodes; ++i) {
    std::vector<double> next(chain.transitions[i]->nodes);
    for (int parent = 0; parent < paths.size(); ++parent) {
      for (int node = 0; node < next.size(); ++node) {
        if (chain.transitions[i]->Row(parent)[node] == 0) continue;
        next[node] += paths[parent];
        nodes += paths[parent];
      }
    }
    paths = std::move(next);
  }
  return nodes;
}

// What the site can buy and sell over the horizon, at prices of the usual size.
double Turnover(const Site& site, const PriceChain& chain) {
  const double hours = site.horizon.period_hours();
  double mwh = CommitmentLimitMw(site) * hours;
  double turnover = 0;
  for (int i = 0; i < site.storage_count(); ++i) {
    const Storage& storage = site.StorageAt(i);
    const double movable_mwh = std::min(std::max(storage.charge_mw, storage.discharge_mw) * hours,
                                        LevelEnvelope(storage).high);
    mwh += movable_mwh;
    turnover += std::abs(storage.final_value_per_mwh) * std::max(movable_mwh, storage.initial_mwh);
  }
  if (!site.market.auctions.empty())
    turnover += mwh * site.horizon.periods * TypicalPrice(site, chain);
  OddsWalker walker;
  for (int period = 1; period <= site.horizon.periods; ++period) {
    const std::vector<double>& probabilities = walker.Advance(*chain.transitions[period - 1]);
    for (int node = 0; node < probabilities.size(); ++node) {
      turnover += probabilities[node] * std::abs(chain.At(period).prices[node]) *
                  (mwh + hours * std::abs(site.NetProductionMw(chain, period, node)));
    }
  }
  return turnover;
}

// How far the last of at least two prices, on ever more nodes, may be from their limit. Two can
// agree by chance, so the one before them counts too.
double ErrorOfLast(const std::vector<Bracket>& prices) {
  const auto change_since = [&](int back) {
    return std::abs(prices.back().middle() - prices.rbegin()[back].middle());
  };
  return prices.size() == 2 ? change_since(1) : std::max(change_since(1), change_since(2) / 2);
}

bool Settled(const std::vector<Bracket>& prices, const SolverOptions& solver) {
  if (prices.size() < 3) return false;
  // More nodes cannot help where the brackets' own widths hide the difference.
  const double blur = (prices.back().width() + prices.rbegin()[1].width()) / 2;
  return ErrorOfLast(prices) <= std::max({kSettledShare * std::abs(prices.back().middle()), blur,
                                          solver.absolute_gap.value_or(0)});
}

class RequestSolver {
 public:
  RequestSolver(const std::shared_ptr<const ValuationRequest>& request, const PricingGoals& goals,
                const TimeBudget& budget, const RunContext& context)
      : request_(*request),
        site_(request, &request->site),
        process_(ProcessOf(request->spot, request->site.horizon)),
        goals_(goals),
        budget_(budget),
        context_(context) {}

  absl::StatusOr<Solution> Run() && {
    choices_ = process_->Refinements(request_.discretization);
    STORVAL_RETURN_IF_ERROR(MoveTo(0));
    SolverOptions& solver = solution_.solver = request_.solver;
    STORVAL_ASSIGN_OR_RETURN(solver.engine,
                             ChooseEngine(*site_, OutlineOf(*solution_.chain), solver.engine));
    if (!solver.absolute_gap) {
      solver.absolute_gap = std::min(1e-9 * Turnover(*site_, *solution_.chain), 1e15);
    }
    if (choices_.size() == 1) {
      STORVAL_RETURN_IF_ERROR(Price());
    } else {
      STORVAL_RETURN_IF_ERROR(solver.engine == Engine::kLevelDp ? RefineUntilSettled()
                                                                : ChooseOnSimplerSite());
    }
    // With more memory, other nodes might have been chosen.
    if (short_of_memory_) solution_.pricing.report.stop_reason = StopReason::kMemoryLimit;
    if (process_->continuous()) solution_.discretization = choices_[chosen_];
    return std::move(solution_);
  }

 private:
  absl::Status MoveTo(int choice) {
    if (solution_.chain && choice == chosen_) return absl::OkStatus();
    solution_.pricing = {};  // Two policies at once would double the memory.
    solution_.chain.reset();
    STORVAL_ASSIGN_OR_RETURN(
        PriceChain chain,
        process_->ChainOn(choices_[choice], site_->market.annual_interest_rate, context_));
    solution_.chain = std::make_shared<const PriceChain>(std::move(chain));
    chosen_ = choice;
    return absl::OkStatus();
  }

  absl::Status Price() {
    STORVAL_ASSIGN_OR_RETURN(
        solution_.pricing,
        PriceWith(solution_.solver.engine, site_, solution_.chain,
                  budget_.Allot(solution_.solver, kMainShareOfTime), goals_, context_));
    short_of_memory_ |= solution_.pricing.report.stop_reason == StopReason::kMemoryLimit;
    if (!WorthRetryingOnSddp()) return absl::OkStatus();
    const SolverOptions first_solver = solution_.solver;
    Pricing first = std::move(solution_.pricing);
    SolverOptions& solver = solution_.solver;
    solver.engine = Engine::kSddp;
    // Whoever sets a limit, or asks for less than the default gap, is ready to wait.
    if (!solver.max_iterations && !solver.time_limit &&
        solver.relative_gap >= SolverOptions().relative_gap &&
        TreeNodes(*solution_.chain) > kMostRetriedTreeNodes) {
      solver.max_iterations = kRetriedIterations;
    }
    const absl::Status retried = Price();
    STORVAL_RETURN_IF_ERROR(context_.CheckInterruption());
    if (!retried.ok() || first.price.width() < solution_.pricing.price.width()) {
      solver = first_solver;
      solution_.pricing = std::move(first);
    }
    return absl::OkStatus();
  }

  // An engine that simplifies what is known at the gates may leave its bounds apart. SDDP closes
  // them if it can follow every path, and may narrow them on a small chain.
  bool WorthRetryingOnSddp() const {
    const Engine engine = solution_.solver.engine;
    const bool small_chain =
        engine == Engine::kTwoSettlement && TotalNodes(*solution_.chain) <= kMostRetriedNodes;
    return request_.solver.engine == Engine::kAuto && engine != Engine::kSddp &&
           engine != Engine::kLevelDp &&
           solution_.pricing.report.stop_reason == StopReason::kPrecisionLimit &&
           !IsDeterministic(*solution_.chain) &&
           (small_chain || TreeNodes(*solution_.chain) <= kMostRetriedTreeNodes);
  }

  // The price of `site` on the current chain, by LEVEL_DP.
  absl::StatusOr<Bracket> Measure(std::shared_ptr<const Site> site, double relative_gap,
                                  double share_of_time) {
    const SolverOptions solver{.relative_gap = relative_gap,
                               .absolute_gap = solution_.solver.absolute_gap};
    STORVAL_ASSIGN_OR_RETURN(
        const Pricing pricing,
        PriceWith(Engine::kLevelDp, std::move(site), solution_.chain,
                  budget_.Allot(solver, share_of_time), goals_.PriceOnly(), context_.Quiet()));
    short_of_memory_ |= pricing.report.stop_reason == StopReason::kMemoryLimit;
    return pricing.price;
  }

  absl::Status RefineUntilSettled() {
    const double measuring_gap = std::max(solution_.solver.relative_gap, kMeasuringGap);
    const int first_answer = std::min<int>(2, choices_.size() - 1);
    std::vector<Bracket> prices;
    for (int choice = 0; choice < first_answer; ++choice) {
      STORVAL_RETURN_IF_ERROR(MoveTo(choice));
      STORVAL_ASSIGN_OR_RETURN(prices.emplace_back(), Measure(site_, measuring_gap, 0.2));
    }
    for (int choice = first_answer; choice < choices_.size(); ++choice) {
      const absl::Time started = context_.Now();
      STORVAL_RETURN_IF_ERROR(MoveTo(choice));
      STORVAL_RETURN_IF_ERROR(Price());
      prices.push_back(solution_.pricing.price);
      const bool time_for_more = budget_.Left() > 5 * (context_.Now() - started);
      if (Settled(prices, solution_.solver) || !time_for_more) break;
    }
    if (std::isfinite(ErrorOfLast(prices))) solution_.discretization_error = ErrorOfLast(prices);
    return absl::OkStatus();
  }

  // The simpler site's price on each choice of nodes, until it settles.
  absl::StatusOr<std::vector<Bracket>> MeasureSimplerSite() {
    const auto simpler = std::make_shared<const Site>(NearestLevelDpSite(*site_));
    const absl::Duration kept_for_sddp = 0.75 * budget_.Left();
    std::vector<Bracket> prices;
    for (int choice = 0; choice < choices_.size(); ++choice) {
      STORVAL_RETURN_IF_ERROR(MoveTo(choice));
      STORVAL_ASSIGN_OR_RETURN(prices.emplace_back(), Measure(simpler, kMeasuringGap, 0.1));
      if (Settled(prices, solution_.solver) || (choice > 0 && budget_.Left() < kept_for_sddp))
        break;
    }
    return prices;
  }

  // SDDP can take seconds for each chain, so it runs only on the fewest nodes that price a simpler
  // site well.
  absl::Status ChooseOnSimplerSite() {
    const absl::StatusOr<std::vector<Bracket>> prices = MeasureSimplerSite();
    if (!prices.ok() && !absl::IsInvalidArgument(prices.status())) return prices.status();
    if (!prices.ok()) {  // The simpler site cannot meet its constraints.
      STORVAL_RETURN_IF_ERROR(MoveTo(Affordable(1) ? 1 : 0));
      return Price();
    }
    const double limit = prices->back().middle();
    // A choice that only happens to be right is judged by the finer ones that are not.
    const auto share_off = [&](int choice) {
      double off = ErrorOfLast(*prices);
      for (; choice < prices->size(); ++choice) {
        off = std::max(off, std::abs((*prices)[choice].middle() - limit));
      }
      return off <= *solution_.solver.absolute_gap ? 0 : off / std::max(off, std::abs(limit));
    };
    int choice = Affordable(1) ? 1 : 0;  // The coarsest is too often right by chance.
    while (choice + 1 < prices->size() &&
           kSimplerSiteMargin * share_off(choice) > 0.8 * kDiscretizationTolerance &&
           Affordable(choice + 1)) {
      ++choice;
    }
    solution_.error_from_simpler_site =
        !LevelDpApplies(*site_, HasRandomInterest(*solution_.chain)).ok();
    STORVAL_ASSIGN_OR_RETURN(const std::optional<Bracket> coarser, PriceOnCoarserChain(choice));
    STORVAL_RETURN_IF_ERROR(MoveTo(choice));
    STORVAL_RETURN_IF_ERROR(Price());
    const Bracket& price = solution_.pricing.price;
    double error = kSimplerSiteMargin * share_off(choice) * std::abs(price.middle());
    if (coarser) {
      const double blur = (coarser->width() + price.width()) / 2;
      error = std::max(error,
                       kCoarserChainMargin * (std::abs(coarser->middle() - price.middle()) - blur));
    }
    if (std::isfinite(error)) solution_.discretization_error = error;
    return absl::OkStatus();
  }

  // What the simpler site lacks has errors of its own, which only the site itself can show. Not
  // under a gap that would hide them.
  absl::StatusOr<std::optional<Bracket>> PriceOnCoarserChain(int choice) {
    if (choice == 0 || !solution_.error_from_simpler_site ||
        solution_.solver.relative_gap > kDiscretizationTolerance) {
      return std::nullopt;
    }
    STORVAL_RETURN_IF_ERROR(MoveTo(choice - 1));
    const absl::StatusOr<Pricing> pricing =
        PriceWith(solution_.solver.engine, site_, solution_.chain,
                  budget_.Allot(solution_.solver, 0.15), goals_.PriceOnly(), context_.Quiet());
    STORVAL_RETURN_IF_ERROR(context_.CheckInterruption());
    if (!pricing.ok()) return std::nullopt;
    short_of_memory_ |= pricing->report.stop_reason == StopReason::kMemoryLimit;
    return pricing->price;
  }

  bool Affordable(int choice) const {
    return choices_[choice].nodes * choices_[choice].second_factor_nodes <= kMostChosenSddpNodes;
  }

  const ValuationRequest& request_;
  std::shared_ptr<const Site> site_;
  std::unique_ptr<const PriceProcess> process_;
  const PricingGoals& goals_;
  const TimeBudget& budget_;
  const RunContext& context_;
  std::vector<Discretization> choices_;
  int chosen_ = 0;
  bool short_of_memory_ = false;
  Solution solution_;
};

}  // namespace

TimeBudget::TimeBudget(std::optional<absl::Duration> limit, const RunContext& context)
    : context_(context), end_(limit ? context.Now() + *limit : absl::InfiniteFuture()) {}

absl::Duration TimeBudget::Left() const { return end_ - context_.Now(); }

SolverOptions TimeBudget::Allot(SolverOptions solver, double share) const {
  if (end_ != absl::InfiniteFuture()) {
    solver.time_limit = std::max(share * Left(), absl::Nanoseconds(1));
  }
  return solver;
}

absl::StatusOr<Solution> SolveRequest(const std::shared_ptr<const ValuationRequest>& request,
                                      const PricingGoals& goals, const TimeBudget& budget,
                                      const RunContext& context) {
  return RequestSolver(request, goals, budget, context).Run();
}

}  // namespace storval
