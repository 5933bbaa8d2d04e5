#include "server/api/control.h"

#include "server/api/solver.h"
#include "server/api/spot_model.h"

namespace storval::api {
namespace {

using Problem = v1::ControlProblem;

template <typename Message, typename Convert>
auto ConvertEach(const google::protobuf::RepeatedPtrField<Message>& messages, Convert convert) {
  std::vector<decltype(convert(Message()))> converted;
  converted.reserve(messages.size());
  for (const Message& message : messages) converted.push_back(convert(message));
  return converted;
}

std::map<std::string, double> NamedValues(const google::protobuf::Map<std::string, double>& map) {
  return {map.begin(), map.end()};
}

template <typename Message>
Interval OptionalRange(const Message& message) {
  return {message.has_lower() ? message.lower() : -kInfinity,
          message.has_upper() ? message.upper() : kInfinity};
}

ControlModel::Control ReadControl(const Problem::Control& control) {
  return {control.name(), {control.lower(), control.has_upper() ? control.upper() : kInfinity}};
}

template <typename Message>
ControlModel::Terms ReadTerms(const Message& message) {
  return ConvertEach(message.terms(), [](const Problem::Term& term) -> ControlModel::Term {
    return {term.variable(), term.has_coefficient() ? term.coefficient() : 1, term.parameter()};
  });
}

ControlModel::Cost ReadCost(const Problem::Cost& cost) {
  return ConvertEach(cost.pieces(), ReadTerms<Problem::Expression>);
}

ControlModel::Stage ReadStage(const Problem::Stage& proto) {
  ControlModel::Stage stage{.before = ConvertEach(proto.before(), ReadControl),
                            .after = ConvertEach(proto.after(), ReadControl),
                            .costs = ConvertEach(proto.costs(), ReadCost),
                            .transitions = FromProto(proto.transitions())};
  for (const auto& [state, next] : proto.dynamics()) stage.dynamics[state] = ReadTerms(next);
  for (const Problem::Constraint& row : proto.constraints()) {
    stage.constraints.push_back({ReadTerms(row), OptionalRange(row), row.name()});
  }
  for (const Problem::Node& node : proto.nodes()) {
    stage.nodes.push_back(NamedValues(node.parameters()));
  }
  for (const Problem::Edge& edge : proto.edges()) {
    stage.edges.push_back({edge.parent(), edge.node(), NamedValues(edge.parameters())});
  }
  for (const Problem::Noise& noise : proto.noise()) {
    stage.noise.push_back({NamedValues(noise.parameters()),
                           OptionalOf(noise.has_probability(), noise.probability())});
  }
  return stage;
}

ControlModel ReadModel(const Problem& proto) {
  ControlModel model{.stages = ConvertEach(proto.stages(), ReadStage),
                     .terminal_costs = ConvertEach(proto.terminal_costs(), ReadCost)};
  for (const Problem::State& state : proto.states()) {
    model.states.push_back({state.name(), state.initial(), OptionalRange(state)});
  }
  return model;
}

}  // namespace

absl::StatusOr<ControlRequest> FromProto(const v1::SolveControlRequest& proto) {
  if (!proto.has_problem()) return FieldError("problem", "is required");
  ControlRequest request{.problem = ReadModel(proto.problem()),
                         .cash_state = proto.cash_state(),
                         .risk_aversion = proto.exponential_utility().risk_aversion()};
  if (proto.has_without()) request.without = ReadModel(proto.without());
  STORVAL_ASSIGN_OR_RETURN(request.solver, Under("solver", FromProto(proto.solver())));
  return request;
}

v1::SolveControlResponse ToProto(const ControlResult& result) {
  v1::SolveControlResponse response;
  response.set_optimal_cost(result.cost.middle());
  response.set_lower_bound(result.cost.lower);
  response.set_upper_bound(result.cost.upper);
  if (result.price) *response.mutable_indifference_price() = ToProto(*result.price);
  response.mutable_first_controls()->insert(result.first_controls.begin(),
                                            result.first_controls.end());
  const SolveReport& report = result.report;
  response.set_bound_kind(ToProto(report.bound_kind));
  response.set_stop_reason(ToProto(report.stop_reason));
  response.set_iterations(report.iterations);
  *response.mutable_history() = ToProto(report.history);
  *response.mutable_solve_time() = ToProto(result.solve_time);
  return response;
}

absl::StatusOr<v1::DecideControlResponse> DecideControl(const ControlPolicy& policy,
                                                        const v1::DecideControlRequest& request) {
  ControlQuery query{.stage = request.stage(),
                     .states = NamedValues(request.states()),
                     .parent = request.parent(),
                     .before = NamedValues(request.before())};
  if (request.has_outcome()) query.outcome = {request.outcome().node(), request.outcome().noise()};
  STORVAL_ASSIGN_OR_RETURN(const ControlDecision decision, policy.Decide(query));
  v1::DecideControlResponse response;
  response.mutable_controls()->insert(decision.controls.begin(), decision.controls.end());
  response.mutable_next_states()->insert(decision.next_states.begin(), decision.next_states.end());
  response.set_cost_to_go(decision.cost_to_go);
  return response;
}

}  // namespace storval::api
