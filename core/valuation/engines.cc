#include "core/valuation/engines.h"

#include "core/level_dp/level_dp.h"

namespace storval {

absl::StatusOr<Engine> ChooseEngine(const Site& site, const PriceChain& chain, Engine requested) {
  if (requested == Engine::kSddp) return requested;
  const absl::Status applies = LevelDpApplies(site, chain);
  if (applies.ok()) return Engine::kLevelDp;
  if (requested == Engine::kAuto) return Engine::kSddp;
  return applies;
}

absl::StatusOr<Pricing> PriceWith(Engine engine, std::shared_ptr<const Site> site,
                                  std::shared_ptr<const PriceChain> chain,
                                  const SolverOptions& solver, const PricingGoals& goals,
                                  const RunContext& context) {
  if (engine != Engine::kLevelDp) return absl::UnimplementedError("SDDP");
  return PriceWithLevelDp(std::move(site), std::move(chain), solver, goals, context);
}

absl::StatusOr<std::shared_ptr<const Controller>> ReadController(
    Engine engine, std::shared_ptr<const Site> site, std::shared_ptr<const PriceChain> chain,
    ByteReader& reader) {
  if (engine != Engine::kLevelDp) return absl::UnimplementedError("SDDP");
  return ReadLevelDpController(std::move(site), std::move(chain), reader);
}

}  // namespace storval
