#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/base/path_random.h"
#include "core/base/run_context.h"
#include "core/base/warning.h"
#include "core/market/discretization.h"

namespace storval {

// Draws paths of a continuous process. Immutable and thread-safe.
class ProcessSampler {
 public:
  // What a path remembers. It starts as zeros.
  using Memory = std::array<double, 2>;

  virtual ~ProcessSampler() = default;
  // Moves a path on from the period before. The production is the process's, without the agent's.
  virtual Observation Next(int period, Memory& memory, PathRandom& random) const = 0;
};

// All that the rest of the core asks of a model of prices. The defaults suit one that is a finite
// chain already. Immutable and thread-safe. All but the first method need a valid model.
class PriceProcess {
 public:
  // What can be said of its chain without making it.
  struct Outline {
    int most_nodes = 1;
    bool random_interest = false;
    bool random_production = false;
    bool production = false;  // Whether any node has some, random or not.
  };
  // What a finite chain hides.
  struct Tails {
    bool unbounded_above = false;
    bool unbounded_below = false;
    bool heavy = false;  // Log-normal, or worse.
    bool unbounded_production = false;
  };
  // A number that sweeps and sensitivities may vary.
  struct Parameter {
    std::string name;
    double value = 0;
  };

  virtual ~PriceProcess() = default;

  // Errors start with the kind's field, such as "mean_reverting.volatility".
  virtual absl::Status Validate() const = 0;
  // Errors start with the name of the discretisation's field.
  virtual absl::Status ValidateNodes(const Discretization&) const { return absl::OkStatus(); }

  // Whether its chain only approximates it.
  virtual bool continuous() const { return false; }
  // The complete settings that `asked` leaves to choose from, coarsest first.
  virtual std::vector<Discretization> Refinements(const Discretization& asked) const {
    return {asked};
  }
  virtual Outline OutlineOn(const Discretization& asked) const = 0;
  // `annual_interest_rate` is the market's. Errors start with the request's paths.
  virtual absl::StatusOr<PriceChain> ChainOn(const Discretization& complete,
                                             double annual_interest_rate,
                                             const RunContext& context) const = 0;

  // Null unless it is continuous. The model must outlive the sampler.
  virtual std::unique_ptr<const ProcessSampler> NewSampler() const { return nullptr; }
  // The one node that best stands for `price`, which Locate put at `blend` among `nodes`.
  virtual int NearestNode(const PriceChain::Period& nodes, const NodeBlend& blend,
                          double price) const;
  // The chain with each price replaced by how far it moves when its period's expectation rises by
  // 1. By default all nodes move alike.
  virtual PriceChain PriceResponses(PriceChain chain) const;

  virtual std::vector<Parameter> Parameters() const { return {}; }
  // The model with one of those changed.
  virtual std::optional<SpotModel> With(const Parameter&) const { return std::nullopt; }

  virtual Tails tails() const { return {}; }
  // Doubts about the model, and about the nodes that were `asked` for and `used`.
  virtual Warnings Doubts(const Discretization& asked, const Discretization& used) const;
};

// For a model whose discretization.nodes of 1 leave only its expectations.
Warning ForecastsAsKnown();

// The model and the horizon must outlive the process. Each kind has its own file.
std::unique_ptr<const PriceProcess> NewProcess(const KnownPrices& model, const Horizon& horizon);
std::unique_ptr<const PriceProcess> NewProcess(const MeanReverting& model, const Horizon& horizon);
std::unique_ptr<const PriceProcess> NewProcess(const GivenChain& model, const Horizon& horizon);
std::unique_ptr<const PriceProcess> NewProcess(const ForecastDays& model, const Horizon& horizon);
std::unique_ptr<const PriceProcess> NewProcess(const RealTime& model, const Horizon& horizon);
std::unique_ptr<const PriceProcess> ProcessOf(const SpotModel& spot, const Horizon& horizon);

}  // namespace storval
