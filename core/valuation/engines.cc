#include "core/valuation/engines.h"

#include "core/blocks/blocks.h"
#include "core/level_dp/level_dp.h"
#include "core/storage/auctions.h"
#include "core/storage_sddp/storage_sddp.h"
#include "core/two_settlement/two_settlement.h"

namespace storval {
namespace {

struct EngineFunctions {
  decltype(&PriceWithSddp) price;
  decltype(&ReadSddpController) read;
};

EngineFunctions FunctionsOf(Engine engine) {
  switch (engine) {
    case Engine::kLevelDp:
      return {PriceWithLevelDp, ReadLevelDpController};
    case Engine::kBlocks:
      return {PriceWithBlocks, ReadBlocksController};
    case Engine::kTwoSettlement:
      return {PriceWithTwoSettlement, ReadTwoSettlementController};
    default:
      return {PriceWithSddp, ReadSddpController};
  }
}

}  // namespace

absl::StatusOr<Engine> ChooseEngine(const Site& site, const PriceProcess::Outline& prices,
                                    Engine requested) {
  if (requested == Engine::kLevelDp) {
    STORVAL_RETURN_IF_ERROR(LevelDpApplies(site, prices.random_interest));
  }
  if (requested == Engine::kBlocks) STORVAL_RETURN_IF_ERROR(BlocksApply(site, prices));
  if (requested == Engine::kTwoSettlement) {
    STORVAL_RETURN_IF_ERROR(TwoSettlementApplies(site, prices));
  }
  if (requested != Engine::kAuto) return requested;
  if (LevelDpApplies(site, prices.random_interest).ok()) return Engine::kLevelDp;
  if (TradesInAuctions(site) && BlocksApply(site, prices).ok()) return Engine::kBlocks;
  return TwoSettlementSuits(site, prices) ? Engine::kTwoSettlement : Engine::kSddp;
}

ResourceEstimate EstimateOn(Engine engine, const Site& site, bool random_interest, double nodes,
                            bool keep_policy) {
  if (engine == Engine::kLevelDp) return {nodes * LevelDpBytesPerNode(keep_policy), nodes};
  if (engine == Engine::kBlocks)
    return {nodes * BlocksBytesPerNode(site), nodes * site.storage_count()};
  const int states = SddpStateCount(site, random_interest);
  if (engine == Engine::kTwoSettlement) return {TwoSettlementBytes(site, nodes), nodes * states};
  return {nodes * SddpBytesPerNode(states), nodes * states};
}

absl::StatusOr<Pricing> PriceWith(Engine engine, std::shared_ptr<const Site> site,
                                  std::shared_ptr<const PriceChain> chain,
                                  const SolverOptions& solver, const PricingGoals& goals,
                                  const RunContext& context) {
  return FunctionsOf(engine).price(std::move(site), std::move(chain), solver, goals, context);
}

absl::StatusOr<std::shared_ptr<const Controller>> ReadController(
    Engine engine, std::shared_ptr<const Site> site, std::shared_ptr<const PriceChain> chain,
    PolicyReader& reader) {
  return FunctionsOf(engine).read(std::move(site), std::move(chain), reader);
}

}  // namespace storval
