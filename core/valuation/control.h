#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "core/base/run_context.h"
#include "core/control/model.h"
#include "core/control/stopping.h"
#include "core/valuation/request.h"

namespace storval {

// The API's SolveControlRequest.
struct ControlRequest {
  ControlModel problem;
  std::optional<ControlModel> without;
  std::string cash_state;
  double risk_aversion = 0;
  SolverOptions solver;
};

// The API's DecideControlRequest and DecideControlResponse.
struct ControlQuery {
  struct Outcome {
    int node = 0;
    int noise = 0;
  };
  int stage = 1;
  std::map<std::string, double> states;
  int parent = 0;
  std::optional<Outcome> outcome;
  std::map<std::string, double> before;
};
struct ControlDecision {
  std::map<std::string, double> controls;
  std::map<std::string, double> next_states;
  double cost_to_go = 0;
};

// How to run a control problem. Immutable and thread-safe.
class ControlPolicy {
 public:
  virtual ~ControlPolicy() = default;

  // Opens what Serialize() wrote for the same request. DATA_LOSS if the bytes are damaged;
  // FAILED_PRECONDITION if a newer release wrote them.
  static absl::StatusOr<std::shared_ptr<const ControlPolicy>> Restore(ControlRequest request,
                                                                      std::string_view bytes);
  virtual std::string Serialize() const = 0;
  virtual size_t MemoryBytes() const = 0;

  // FAILED_PRECONDITION if no controls keep the constraints from these states, now and later.
  virtual absl::StatusOr<ControlDecision> Decide(const ControlQuery& query) const = 0;
};

// The API's SolveControlResponse.
struct ControlResult {
  Bracket cost;
  std::optional<Bracket> price;
  SolveReport report;
  absl::Duration solve_time;
  std::map<std::string, double> first_controls;
  std::shared_ptr<const ControlPolicy> policy;  // If asked for.
};

// Quick: it solves nothing. INVALID_ARGUMENT starts with the field's path in the API's message.
absl::Status Validate(const ControlRequest& request);
ResourceEstimate EstimateResources(const ControlRequest& request);

// Validates, trains and prices. Thread-safe. An infeasible or unbounded problem gets
// INVALID_ARGUMENT that names the stage.
absl::StatusOr<ControlResult> SolveControl(const ControlRequest& request, bool keep_policy = false,
                                           const RunContext& context = {});

}  // namespace storval
