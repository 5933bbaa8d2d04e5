#pragma once

#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "absl/time/time.h"
#include "core/base/status.h"
#include "core/market/horizon.h"

namespace storval {

// These mirror the API's messages of the same names, which define the fields.

enum class Transform { kLogarithm, kIdentity, kAsinh };

struct SlowFactor {
  double mean_reversion = 0;
  double volatility = 0;
  double initial_deviation = 0;
};

struct ProductionFactor {
  double mean_reversion = 0;
  double volatility_mw = 0;
  double initial_deviation_mw = 0;
  double correlation = 0;
  std::vector<double> scale;
};

struct MeanReverting {
  Transform transform = Transform::kIdentity;
  std::vector<double> mean;
  std::vector<double> expected_prices;
  double mean_reversion = 0;
  double volatility = 0;
  double initial_deviation = 0;
  std::optional<absl::Duration> step;
  double scale = 0;
  std::vector<double> deviation_scale;
  std::variant<std::monostate, SlowFactor, ProductionFactor> second_factor;

  int periods() const { return mean.empty() ? expected_prices.size() : mean.size(); }
  bool two_factors() const { return second_factor.index() != 0; }
};

// The API's MarkovChain.
struct GivenChain {
  struct Node {
    double price = 0;
    double net_production_mw = 0;
    std::optional<double> annual_interest_rate;
    std::map<std::string, double> auction_prices;
  };
  struct Period {
    std::vector<Node> nodes;
    std::vector<std::vector<double>> transitions;
  };
  std::vector<Period> periods;
};

struct KnownPrices {
  std::vector<double> prices;
};

struct ForecastDays {
  struct Series {
    std::string auction;  // Empty for the spot price.
    std::vector<double> forecasts;
    std::vector<double> errors;
  };
  using Path = std::vector<Series>;
  std::vector<Path> paths;
  double redraw_probability = 0;
  absl::Duration day_start;
};

struct RealTime {
  struct Regime {
    std::vector<double> spreads;
    std::vector<std::vector<double>> transitions;
  };
  std::vector<double> day_ahead_prices;
  std::vector<double> spread_scales;
  std::vector<Regime> regimes;
  std::vector<int> regime_by_period;
  std::vector<double> initial_probabilities;
};

inline constexpr int kMostNodes = 1024;  // In one period of any chain.

using SpotModel = std::variant<KnownPrices, MeanReverting, GivenChain, ForecastDays, RealTime>;

// Errors start with "regimes".
absl::Status ValidateRegimes(const std::vector<RealTime::Regime>& regimes);

// Errors start with the kind's field, such as "mean_reverting.volatility".
absl::Status Validate(const SpotModel& spot, const Horizon& horizon);

}  // namespace storval
