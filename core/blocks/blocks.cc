#include "core/blocks/blocks.h"

#include <algorithm>
#include <cmath>

#include "core/blocks/block_dispatcher.h"
#include "core/blocks/block_model.h"
#include "core/storage/baseline.h"
#include "core/storage/outline.h"

namespace storval {
namespace {

// A dispatcher's LP has a future for each node, and numbers them in a byte.
constexpr int kMostBlockNodes = 255;
// The share of the gap, and of the time, that each of the two forms may take.
constexpr double kFormGapShare = 0.25;
constexpr double kFormTimeShare = 0.5;

// With known prices there is no risk, and every utility gives one price.
std::shared_ptr<const Site> RiskNeutral(std::shared_ptr<const Site> site) {
  if (site->agent.utility == Utility()) return site;
  auto neutral = std::make_shared<Site>(*site);
  neutral->agent.utility = Utility();
  return neutral;
}

class BlocksController : public Controller {
 public:
  BlocksController(std::shared_ptr<const Site> site, std::shared_ptr<const PriceChain> chain)
      : site_(RiskNeutral(std::move(site))),
        chain_(std::move(chain)),
        model_(*site_, *chain_, true) {}

  const BlockModel& model() const { return model_; }
  void Adopt(CostToGo cost_to_go) { cost_to_go_ = std::move(cost_to_go); }

  void Write(ByteWriter& writer) const override {
    TaggedWriter fields(writer.bytes());
    fields.WriteDouble(kEnergyUnitField, model_.treasury().energy_unit_mwh());
    fields.WriteDouble(kMoneyUnitField, model_.treasury().money_unit());
    WriteCostToGo(cost_to_go_, kCostToGoField, fields);
  }
  bool Read(TaggedReader& reader) {
    if (reader.ReadDouble(kEnergyUnitField) != model_.treasury().energy_unit_mwh() ||
        reader.ReadDouble(kMoneyUnitField) != model_.treasury().money_unit()) {
      return false;
    }
    std::optional<CostToGo> read = ReadCostToGo(model_.Shapes(), kCostToGoField, reader);
    if (!read) return false;
    Adopt(*std::move(read));
    return true;
  }

  std::unique_ptr<Dispatcher> NewDispatcher() const override {
    return NewBlockDispatcher(model_, cost_to_go_);
  }
  size_t MemoryBytes() const override { return storval::MemoryBytes(cost_to_go_); }

 private:
  enum Field { kEnergyUnitField = kFirstEngineField, kMoneyUnitField, kCostToGoField };

  std::shared_ptr<const Site> site_;
  std::shared_ptr<const PriceChain> chain_;
  BlockModel model_;
  CostToGo cost_to_go_;
};

const char* WhatBlocksCannotServe(const Site& site, const PriceProcess::Outline& prices) {
  if (prices.most_nodes == 1) return nullptr;
  if (site.market.spot_limit_mw != 0) return "a spot trade at random prices";
  if (site.market.day_ahead) return "market.day_ahead at random prices";
  if (site.storage_count() > 1) return "more than one storage at random prices";
  if (!IsRiskNeutral(site.agent.utility)) return "risk aversion at random prices";
  if (prices.random_interest) return "random interest rates";
  if (prices.random_production) return "random production";
  if (prices.most_nodes > kMostBlockNodes) return "more than 255 nodes";
  for (const Stage& stage : StagesOf(Auctions(site), false)) {
    if (stage.seen_last >= stage.periods.first) return "a gate within another auction's block";
  }
  return nullptr;
}

// The site in one form against its baseline in the other, which bounds the price from one side.
absl::StatusOr<SddpResult> SolveForm(BlockModel::Form form, const BlockModel& with,
                                     const BlockModel& without, const SolverOptions& solver,
                                     const PricingGoals& goals, const RunContext& context) {
  using enum BlockModel::Form;
  STORVAL_ASSIGN_OR_RETURN(const ControlProblem problem, with.Problem(form, context));
  STORVAL_ASSIGN_OR_RETURN(const ControlProblem baseline,
                           without.Problem(form == kPolicy ? kRelaxed : kPolicy, context));
  return SolveWithSddp({.problem = &problem,
                        .without = &baseline,
                        .payment = with.treasury().PaymentFrom(Layout::kAbsent, Layout::kAbsent),
                        .without_note = kWithoutStorages,
                        .policy = goals.controller,
                        .policy_replans = true,
                        .outputs = goals.markets},
                       solver, context);
}

// The lower bound, and the policy, come from one form and the upper bound from the other.
absl::StatusOr<SddpResult> SolveBothForms(const BlockModel& with, const BlockModel& without,
                                          const SolverOptions& solver, const PricingGoals& goals,
                                          const RunContext& context) {
  SolverOptions each = solver;
  each.relative_gap *= kFormGapShare;
  if (solver.absolute_gap) each.absolute_gap = *solver.absolute_gap * kFormGapShare;
  if (solver.time_limit) each.time_limit = *solver.time_limit * kFormTimeShare;
  STORVAL_ASSIGN_OR_RETURN(const SddpResult relaxed, SolveForm(BlockModel::Form::kRelaxed, with,
                                                               without, each, {}, context.Quiet()));
  const double upper = relaxed.price.value_or(Bracket()).upper;
  RunContext reporting = context;
  reporting.on_progress = [&](Progress progress) {
    progress.upper_bound = upper;
    if (context.on_progress) context.on_progress(progress);
  };
  STORVAL_ASSIGN_OR_RETURN(SddpResult result, SolveForm(BlockModel::Form::kPolicy, with, without,
                                                        each, goals, reporting));
  const Bracket price = {std::min(result.price.value_or(Bracket()).lower, upper), upper};
  result.price = price;
  SolveReport& report = result.report;
  for (Progress& progress : report.history) progress.upper_bound = upper;
  report.bound_kind = std::max(report.bound_kind, relaxed.report.bound_kind);
  report.lp_solves += relaxed.report.lp_solves;
  report.lp_recoveries += relaxed.report.lp_recoveries;
  if (report.stop_reason == StopReason::kGapReached)
    report.stop_reason = relaxed.report.stop_reason;
  if (report.stop_reason == StopReason::kMemoryLimit) return result;
  if (solver.GapMet(price)) {
    report.stop_reason = StopReason::kGapReached;
  } else if (report.stop_reason == StopReason::kGapReached) {
    report.stop_reason = StopReason::kPrecisionLimit;
  }
  return result;
}

// The one thing that power utility decides when nothing is at risk.
absl::Status CheckWealth(const Site& site, const Treasury& treasury, const SddpResult& result) {
  if (!result.cost || !result.price) return absl::OkStatus();
  const double growth = treasury.Growth(0, site.horizon.periods);
  if (growth * (site.agent.initial_cash - result.price->middle()) >
      result.cost->middle() * treasury.money_unit()) {
    return absl::OkStatus();
  }
  return FieldError("agent.utility.power", "positive wealth cannot be kept", kWithoutStorages);
}

}  // namespace

absl::Status BlocksApply(const Site& site, const PriceProcess::Outline& prices) {
  const char* obstacle = WhatBlocksCannotServe(site, prices);
  if (obstacle == nullptr) return absl::OkStatus();
  return FieldError("solver.engine", "is BLOCKS, which cannot serve ", obstacle,
                    "; use AUTO or SDDP");
}

absl::StatusOr<Pricing> PriceWithBlocks(std::shared_ptr<const Site> site,
                                        std::shared_ptr<const PriceChain> chain,
                                        const SolverOptions& solver, const PricingGoals& goals,
                                        const RunContext& context) {
  const bool power = std::holds_alternative<PowerUtility>(site->agent.utility);
  const auto controller = std::make_shared<BlocksController>(std::move(site), std::move(chain));
  const BlockModel& with = controller->model();
  const Site baseline = BaselineOf(with.site(), with.chain(), goals);
  const BlockModel without(baseline, with.chain(), false);
  STORVAL_ASSIGN_OR_RETURN(
      SddpResult result,
      with.known_prices()
          ? SolveForm(BlockModel::Form::kPolicy, with, without, solver, goals, context)
          : SolveBothForms(with, without, solver, goals, context));
  if (power) STORVAL_RETURN_IF_ERROR(CheckWealth(with.site(), with.treasury(), result));
  Pricing pricing{.price = result.price.value_or(Bracket()),
                  .report = std::move(result.report),
                  .markets = with.NameOutputs(result.outputs)};
  if (goals.seller_price) pricing.seller_price = pricing.price;
  if (goals.controller) {
    controller->Adopt(std::move(result.cost_to_go));
    pricing.controller = controller;
  }
  return pricing;
}

absl::StatusOr<std::shared_ptr<const Controller>> ReadBlocksController(
    std::shared_ptr<const Site> site, std::shared_ptr<const PriceChain> chain,
    PolicyReader& reader) {
  auto* tagged = std::get_if<TaggedReader>(&reader);
  if (tagged == nullptr || !BlocksApply(*site, OutlineOf(*chain)).ok()) return DamagedPolicy();
  const auto controller = std::make_shared<BlocksController>(std::move(site), std::move(chain));
  if (controller->Read(*tagged)) return controller;
  return absl::DataLossError("the stored cuts are damaged");
}

// A period's rows, for the site and for a schedule that backs each energy auction.
double BlocksBytesPerNode(const Site& site) {
  const std::vector<Auction>& auctions = site.market.auctions;
  return (1.0 + std::ranges::count_if(auctions, &Auction::energy)) * site.storage_count() *
         (1000.0 + 200.0 * auctions.size());
}

}  // namespace storval
