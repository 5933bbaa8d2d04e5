#pragma once

#include <vector>

#include "core/base/run_context.h"
#include "core/base/status.h"
#include "core/market/horizon.h"
#include "core/market/price_chain.h"
#include "core/market/spot_model.h"

namespace storval {

// Mirrors the API's Discretization message.
struct Discretization {
  enum class Method { kAutomatic, kGaussHermite, kMomentMatching };
  Method method = Method::kAutomatic;
  int nodes = 0;  // 0 leaves the choice open.
  int second_factor_nodes = 0;
};

// For a valid spot model. Errors start with the field's name.
absl::Status Validate(const Discretization& discretization, const SpotModel& spot);

// The complete settings that `asked` leaves to choose from, coarsest first: one if it gives the
// nodes, else at least two.
std::vector<Discretization> Refinements(const MeanReverting& model, const Discretization& asked);

// SDDP pays for each node with an LP, so a choice that is left open stays within this many.
inline constexpr int kMostChosenSddpNodes = 40;

// The most nodes that a period of the chain can have.
int MostNodes(const SpotModel& spot, const Discretization& discretization, const Horizon& horizon);

// The chain of a valid spot model. Nodes that are left open get a middling number; Value() chooses
// them by measuring the price's error instead. `annual_interest_rate` is the
// market's, for given nodes that have none. Errors start with the request's paths.
absl::StatusOr<PriceChain> Discretize(const SpotModel& spot, const Discretization& discretization,
                                      const Horizon& horizon, double annual_interest_rate = 0,
                                      const RunContext& context = {});

// The variance of the price's deviation on the chain over that in the process, across the horizon.
// With two factors, it is the ratio of the factor that is further from 1.
double VarianceRatio(const MeanReverting& model, const Discretization& complete,
                     const Horizon& horizon);

}  // namespace storval
