#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/status.h"
#include "core/storage/auctions.h"
#include "core/storage/controller.h"
#include "core/storage/day_ahead.h"
#include "core/valuation/request.h"

namespace storval {

// A SiteState as a caller gives it: fields may be missing or a rounding error out of range.
struct GivenState {
  std::vector<double> levels_mwh;
  std::vector<double> cycles_used_today;
  std::vector<double> committed_mw;
  std::optional<double> cash;
  std::vector<double> committed_prices;
  std::optional<double> peak_mw;
  struct AuctionPosition {
    std::string auction;
    std::vector<double> committed_mw;
  };
  std::vector<AuctionPosition> auctions;
};

struct Decision {
  Dispatch dispatch;
  SiteState next_state;
  bool cash_known = false;  // Whether next_state.cash means anything.
  Warnings warnings;        // Of this decision; the policy has its own.
};

// How to run a site, whichever engine trained it. Immutable and thread-safe.
class Policy {
 public:
  Policy(std::shared_ptr<const ValuationRequest> request, std::shared_ptr<const PriceChain> chain,
         Engine engine, std::shared_ptr<const Controller> controller, Warnings warnings = {},
         bool from_format_1 = false);

  // Opens what Serialize() wrote for the same request. DATA_LOSS if the bytes are damaged;
  // FAILED_PRECONDITION if a newer release wrote them.
  static absl::StatusOr<std::shared_ptr<const Policy>> Restore(ValuationRequest request,
                                                               std::string_view bytes);
  std::string Serialize() const;

  // Errors start with the paths of the API's DecideRequest.
  absl::StatusOr<Decision> Decide(int period, const GivenState& state,
                                  const Observation& observation) const;

  // The parts of Decide, for callers that make many decisions.
  SiteState InitialState() const;
  absl::StatusOr<SiteState> Complete(int period, const GivenState& state) const;
  absl::StatusOr<PeriodMarket> Observe(int period, const Observation& observation) const;
  // Dispatcher::Step that also answers where the site's limits cannot be kept, and then says so.
  absl::Status Step(Dispatcher& dispatcher, const PeriodMarket& market, SiteState& state,
                    Dispatch& dispatch, Warnings& warnings) const;
  const Controller& controller() const { return *controller_; }

  const ValuationRequest& request() const { return *request_; }
  const Site& site() const { return request_->site; }
  const PriceChain& chain() const { return *chain_; }
  const Auctions& auctions() const { return auctions_; }
  // The valuation's. A policy in format 1 has none.
  const Warnings& warnings() const { return warnings_; }
  size_t MemoryBytes() const;

 private:
  std::shared_ptr<const ValuationRequest> request_;
  std::shared_ptr<const PriceChain> chain_;
  Engine engine_;
  std::shared_ptr<const Controller> controller_;
  Auctions auctions_;
  bool wealth_matters_;
  Warnings warnings_;
  bool from_format_1_;
};

}  // namespace storval
