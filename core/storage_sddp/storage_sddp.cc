#include "core/storage_sddp/storage_sddp.h"

#include <cmath>

#include "core/lp/stage_solver.h"
#include "core/sddp/sddp.h"
#include "core/storage/baseline.h"
#include "core/storage/site_slicer.h"
#include "core/storage_sddp/dispatcher.h"
#include "core/storage_sddp/site_model.h"

namespace storval {
namespace {

// The cuts are in the treasury's units, which are stored so that a change in them is noticed.
class SddpController : public Controller {
 public:
  SddpController(std::shared_ptr<const Site> site, std::shared_ptr<const PriceChain> chain)
      : site_(std::move(site)), chain_(std::move(chain)), model_(*site_, *chain_, true) {}

  const SiteModel& model() const { return model_; }

  absl::Status Adopt(const ControlProblem& problem, CostToGo cost_to_go) {
    cost_to_go_ = std::move(cost_to_go);
    if (!model_.treasury().has_threshold()) return absl::OkStatus();
    const WeightedFuture future{&cost_to_go_[1][0]};
    CutBasis basis;
    StageSolution solution;
    STORVAL_RETURN_IF_ERROR(StageSolver().Solve(
        {&problem.steps[0].outcomes[0].program, problem.initial_state, {&future, 1}}, basis,
        solution));
    threshold_ = solution.controls[0];
    return absl::OkStatus();
  }

  void Write(ByteWriter& writer) const override {
    TaggedWriter fields(writer.bytes());
    fields.WriteDouble(kEnergyUnitField, model_.treasury().energy_unit_mwh());
    fields.WriteDouble(kMoneyUnitField, model_.treasury().money_unit());
    fields.WriteDouble(kThresholdField, threshold_);
    WriteCostToGo(cost_to_go_, kCostToGoField, fields);
  }

  bool Read(TaggedReader& reader) {
    return Restore({reader.ReadDouble(kEnergyUnitField), reader.ReadDouble(kMoneyUnitField),
                    reader.ReadDouble(kThresholdField),
                    ReadCostToGo(model_.Shapes(), kCostToGoField, reader)});
  }
  // Policy format 1.
  bool Read(ByteReader& reader) {
    // Its cuts were settled on the simplex method's own choices, and may mislead at others.
    ties_ = Ties::kAsTheyFall;
    return Restore({reader.Read<double>(), reader.Read<double>(), reader.Read<double>(),
                    ReadCostToGo(model_.Shapes(), Planes::kForever, reader)});
  }

  std::unique_ptr<Dispatcher> NewDispatcher() const override {
    return NewSddpDispatcher(model_, cost_to_go_, threshold_, ties_);
  }
  size_t MemoryBytes() const override { return storval::MemoryBytes(cost_to_go_); }

 private:
  enum Field {
    kEnergyUnitField = kFirstEngineField,
    kMoneyUnitField,
    kThresholdField,
    kCostToGoField
  };
  struct Stored {
    double energy_unit_mwh;
    double money_unit;
    double threshold;
    std::optional<CostToGo> cost_to_go;
  };

  bool Restore(Stored stored) {
    if (!stored.cost_to_go) return false;
    cost_to_go_ = *std::move(stored.cost_to_go);
    threshold_ = stored.threshold;
    return stored.energy_unit_mwh == model_.treasury().energy_unit_mwh() &&
           stored.money_unit == model_.treasury().money_unit() && std::isfinite(threshold_);
  }

  std::shared_ptr<const Site> site_;
  std::shared_ptr<const PriceChain> chain_;
  SiteModel model_;
  CostToGo cost_to_go_;
  double threshold_ = 0;
  Ties ties_ = Ties::kRest;
};

absl::StatusOr<Pricing> Train(std::shared_ptr<const Site> site,
                              std::shared_ptr<const PriceChain> chain, const SolverOptions& solver,
                              const PricingGoals& goals, const RunContext& context) {
  const Site baseline = BaselineOf(*site, *chain, goals);
  const SiteModel without_model(baseline, *chain, false);
  const auto controller = std::make_shared<SddpController>(std::move(site), std::move(chain));
  const SiteModel& model = controller->model();
  const ControlProblem problem = model.Problem();
  STORVAL_RETURN_IF_ERROR(context.CheckInterruption());
  const ControlProblem without = without_model.Problem();
  const SddpTask task{.problem = &problem,
                      .without = &without,
                      .payment = model.PaymentBeside(without_model),
                      .without_note = kWithoutStorages,
                      .seller_price = goals.seller_price,
                      .policy = goals.controller,
                      .outputs = goals.markets};
  STORVAL_ASSIGN_OR_RETURN(SddpResult result, SolveWithSddp(task, solver, context));
  Pricing pricing{result.price.value_or(Bracket()), result.seller_price, std::move(result.report)};
  pricing.markets = model.NameOutputs(result.outputs);
  if (goals.controller) {
    STORVAL_RETURN_IF_ERROR(controller->Adopt(problem, std::move(result.cost_to_go)));
    pricing.controller = controller;
  }
  return pricing;
}

}  // namespace

absl::StatusOr<Pricing> PriceWithSddp(std::shared_ptr<const Site> site,
                                      std::shared_ptr<const PriceChain> chain,
                                      const SolverOptions& solver, const PricingGoals& goals,
                                      const RunContext& context) {
  constexpr double kMostPolicyWeight = 1 - 1e-5;
  const auto* cvar = std::get_if<CvarUtility>(&site->agent.utility);
  if (!(goals.controller || goals.markets) || cvar == nullptr ||
      cvar->weight <= kMostPolicyWeight) {
    return Train(std::move(site), std::move(chain), solver, goals, context);
  }
  // Pure CVaR does not care what happens above its threshold, so an optimal policy may throw money
  // away there. The policy is trained for an agent who cares a little.
  const auto caring = std::make_shared<Site>(*site);
  caring->agent.utility = CvarUtility{kMostPolicyWeight, cvar->tail};
  PricingGoals price_only = goals;
  PricingGoals policy_only = goals;
  price_only.controller = price_only.markets = policy_only.seller_price = false;
  SolverOptions half = solver;
  if (solver.time_limit) half.time_limit = *solver.time_limit / 2;
  STORVAL_ASSIGN_OR_RETURN(Pricing pricing,
                           Train(std::move(site), chain, half, price_only, context));
  STORVAL_ASSIGN_OR_RETURN(Pricing policy,
                           Train(caring, std::move(chain), half, policy_only, context.Quiet()));
  pricing.controller = policy.controller;
  pricing.markets = std::move(policy.markets);
  if (policy.report.stop_reason == StopReason::kMemoryLimit) {
    pricing.report.stop_reason = StopReason::kMemoryLimit;
  }
  return pricing;
}

absl::StatusOr<std::shared_ptr<const Controller>> ReadSddpController(
    std::shared_ptr<const Site> site, std::shared_ptr<const PriceChain> chain,
    PolicyReader& reader) {
  const auto controller = std::make_shared<SddpController>(std::move(site), std::move(chain));
  if (std::visit([&](auto& format) { return controller->Read(format); }, reader)) return controller;
  return absl::DataLossError("the stored cuts are damaged");
}

// The components declare the same states whatever the horizon, so one period will do to ask them.
int SddpStateCount(const Site& site, bool random_interest) {
  Site first = SiteSlicer(site).Slice({1, 1});
  first.market.day_ahead.reset();
  first.market.auctions.clear();
  const PriceChain chain{.periods = {{.prices = {0}}}, .transitions = {IdentityTransitions(1)}};
  const SiteModel model(first, chain, true);
  const Auctions auctions(site);
  int commitments = 0;
  for (int period = 1; period <= site.horizon.periods; ++period) {
    int open = 0;
    for (const Auctions::Entry& auction : auctions) {
      open += auction.schedule.SlotsIn(auction.schedule.OpenAt(period)).size();
    }
    commitments = std::max(commitments, open);
  }
  // CVaR's threshold is the same on all paths, and so adds few cuts.
  return model.layout().state_count() - model.treasury().has_threshold() +
         (random_interest && !model.treasury().tracks_cash()) + commitments;
}

// An LP and a few hundred cuts.
double SddpBytesPerNode(int states) { return 3000 + 2000 * (states + 1); }

}  // namespace storval
