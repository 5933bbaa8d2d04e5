#include "client/cli/paper_experiments.h"

#include <utility>
#include <vector>

#include "client/cli/training.h"
#include "client/json/proto_json.h"
#include "core/base/status.h"

namespace storval::cli {
namespace {

using report::PageData;

constexpr int kPaperPaths = 10'000;

// The paper's storage at another size. Its power is `speed` times its capacity in a day.
v1::ValueRequest Resized(v1::ValueRequest request, double capacity_mwh, double speed,
                         double risk_aversion) {
  v1::Storage& storage = *request.mutable_storages(0);
  storage.set_capacity_mwh(capacity_mwh);
  storage.set_charge_mw(speed * capacity_mwh / 24);
  storage.set_discharge_mw(storage.charge_mw());
  request.mutable_agent()->mutable_utility()->mutable_exponential()->set_risk_aversion(
      risk_aversion);
  request.mutable_solver()->clear_relative_gap();
  return request;
}

absl::StatusOr<v1::SimulateResponse> SimulatePaths(
    const Client& client, const v1::Valuation& valuation, v1::SimulateRequest::Source source,
    v1::SimulateRequest::Rule rule = v1::SimulateRequest::NEAREST_NODE) {
  v1::SimulateRequest request;
  request.set_valuation_id(valuation.id());
  request.set_path_count(kPaperPaths);
  request.set_source(source);
  request.set_rule(rule);
  return client.Simulate(request);
}

// Section 5.2, on one number of nodes.
absl::StatusOr<PageData> Converge(const Client& client, v1::ValueRequest request, int nodes,
                                  int sddp_iterations) {
  request.mutable_discretization()->set_nodes(nodes);
  v1::CreateValuationRequest create;
  *create.mutable_request() = request;
  request.mutable_solver()->set_engine(v1::Solver::SDDP);
  request.mutable_solver()->set_max_iterations(sddp_iterations);
  STORVAL_ASSIGN_OR_RETURN(const v1::ValueResponse sddp, client.Value(request));

  TemporaryValuation temporary(client);
  STORVAL_ASSIGN_OR_RETURN(const v1::Valuation trained, temporary.Train(create));
  using Paths = v1::SimulateRequest;
  STORVAL_ASSIGN_OR_RETURN(const auto in_sample, SimulatePaths(client, trained, Paths::CHAIN));
  STORVAL_ASSIGN_OR_RETURN(const auto nearest, SimulatePaths(client, trained, Paths::CONTINUOUS));
  STORVAL_ASSIGN_OR_RETURN(const auto interpolated,
                           SimulatePaths(client, trained, Paths::CONTINUOUS, Paths::INTERPOLATE));
  PageData data;
  data.SetNumber("nodes", nodes).Set("sddp", sddp).Set("level_dp", trained.result());
  data.Set("in_sample", in_sample).Set("nearest_node", nearest).Set("interpolated", interpolated);
  if (nodes < 2 || nodes > 8) return data;
  v1::ValueFunctionsRequest functions;
  functions.set_valuation_id(trained.id());
  for (const int period : {1, 15, 29}) functions.add_periods(period);
  STORVAL_ASSIGN_OR_RETURN(const auto curves, client.ValueFunctions(functions));
  return data.Set("value_functions", curves);
}

template <typename Change>
absl::StatusOr<std::vector<PageData>> PricesAlong(const Client& client,
                                                  const std::vector<double>& values,
                                                  Change request_at) {
  std::vector<PageData> points;
  for (const double value : values) {
    STORVAL_ASSIGN_OR_RETURN(v1::ValueResponse result, client.Value(request_at(value)));
    result.clear_history();
    points.emplace_back().SetNumber("value", value).Set("result", result);
  }
  return points;
}

// Section 5.3, for one agent. At the 5 MWh of section 5.2, risk aversion would hardly show.
absl::StatusOr<PageData> Sensitivities(const Client& client, const v1::ValueRequest& paper,
                                       double aversion) {
  const auto at_capacity = [&](double mwh) { return Resized(paper, mwh, 0.2, aversion); };
  const auto at_speed = [&](double speed) { return Resized(paper, 1000, speed, aversion); };
  const auto at_volatility = [&](double volatility) {
    v1::ValueRequest request = at_capacity(1000);
    request.mutable_market()->mutable_spot()->mutable_mean_reverting()->set_volatility(volatility);
    return request;
  };
  STORVAL_ASSIGN_OR_RETURN(const auto capacity,
                           PricesAlong(client, {125, 250, 500, 1000, 2000, 4000}, at_capacity));
  STORVAL_ASSIGN_OR_RETURN(const auto speed,
                           PricesAlong(client, {0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1}, at_speed));
  STORVAL_ASSIGN_OR_RETURN(
      const auto volatility,
      PricesAlong(client, {0, 0.05, 0.1, 0.2, 0.3, 0.39, 0.5, 0.6, 0.7}, at_volatility));
  v1::CreateValuationRequest create;
  *create.mutable_request() = at_capacity(1000);
  TemporaryValuation temporary(client);
  STORVAL_ASSIGN_OR_RETURN(const v1::Valuation trained, temporary.Train(create));
  STORVAL_ASSIGN_OR_RETURN(const auto wealth,
                           SimulatePaths(client, trained, v1::SimulateRequest::CONTINUOUS));
  PageData data;
  data.SetNumber("risk_aversion", aversion).Set("wealth", wealth);
  return data.Set("capacity", capacity).Set("speed", speed).Set("volatility", volatility);
}

}  // namespace

absl::StatusOr<PageData> RunPaperExperiments(const Client& client, int sddp_iterations) {
  v1::ValueRequest paper;
  STORVAL_RETURN_IF_ERROR(ParseJson(report::Asset("paper.json"), &paper));
  std::vector<PageData> chains;
  for (int nodes = 1; nodes <= 64; nodes *= 2) {
    STORVAL_ASSIGN_OR_RETURN(chains.emplace_back(),
                             Converge(client, paper, nodes, sddp_iterations));
  }
  std::vector<PageData> agents;
  for (const double aversion : {0.0, 1e-5, 1e-4, 1e-3}) {
    STORVAL_ASSIGN_OR_RETURN(agents.emplace_back(), Sensitivities(client, paper, aversion));
  }
  PageData data;
  data.Set("request", paper).Set("chains", chains).Set("agents", agents);
  paper.clear_discretization();
  STORVAL_ASSIGN_OR_RETURN(const v1::ValueResponse continuous, client.Value(paper));
  return data.Set("continuous", continuous);
}

}  // namespace storval::cli
