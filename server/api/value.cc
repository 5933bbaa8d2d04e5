#include "server/api/value.h"

#include "server/api/warnings.h"

namespace storval::api {

// The core lists the methods in the API's order.
static_assert(static_cast<int>(Discretization::Method::kMomentMatching) ==
              v1::Discretization::Method_MAX);

absl::StatusOr<Discretization> FromProto(const v1::Discretization& proto) {
  if (!v1::Discretization::Method_IsValid(proto.method())) {
    return UnknownEnumValue("method", proto.method());
  }
  return Discretization{.method = static_cast<Discretization::Method>(proto.method()),
                        .nodes = proto.nodes(),
                        .second_factor_nodes = proto.second_factor_nodes()};
}

v1::Discretization ToProto(const Discretization& discretization) {
  v1::Discretization proto;
  proto.set_method(static_cast<v1::Discretization::Method>(discretization.method));
  proto.set_nodes(discretization.nodes);
  proto.set_second_factor_nodes(discretization.second_factor_nodes);
  return proto;
}

absl::StatusOr<ValuationRequest> FromProto(const v1::ValueRequest& proto) {
  if (!proto.has_horizon()) return FieldError("horizon", "is required");
  ValuationRequest request{
      .site = {.storages = FromProto(proto.storages()), .agent = FromProto(proto.agent())},
      .include_seller_price = proto.include_seller_price()};
  STORVAL_ASSIGN_OR_RETURN(request.site.horizon, Under("horizon", FromProto(proto.horizon())));
  STORVAL_ASSIGN_OR_RETURN(request.site.market, Under("market", FromProto(proto.market())));
  request.spot_stands_in = request.site.market.spot_limit_mw == 0 &&
                           proto.market().spot().kind_case() == v1::SpotModel::KIND_NOT_SET;
  STORVAL_ASSIGN_OR_RETURN(request.spot, request.spot_stands_in
                                             ? StandInSpot(request.site)
                                             : ReadSpotModel("market.spot", proto.market().spot()));
  STORVAL_ASSIGN_OR_RETURN(request.discretization,
                           Under("discretization", FromProto(proto.discretization())));
  STORVAL_ASSIGN_OR_RETURN(request.solver, Under("solver", FromProto(proto.solver())));
  const v1::SpotModel& spot = proto.market().spot();
  STORVAL_RETURN_IF_ERROR(ReadDoubts("doubts", proto.doubts(), request.doubts));
  STORVAL_RETURN_IF_ERROR(ReadDoubts("market.spot.doubts", spot.doubts(), request.doubts));
  if (spot.has_model_error())
    request.model_error = {spot.model_error().low(), spot.model_error().high()};
  return request;
}

v1::ValueResponse ToProto(const ValuationResult& result) {
  v1::ValueResponse proto;
  proto.set_indifference_price(result.price.middle());
  proto.set_lower_bound(result.price.lower);
  proto.set_upper_bound(result.price.upper);
  proto.set_bound_kind(ToProto(result.report.bound_kind));
  if (result.intrinsic_value) proto.set_intrinsic_value(*result.intrinsic_value);
  proto.set_engine(ToProto(result.solver.engine));
  proto.set_iterations(result.report.iterations);
  *proto.mutable_solve_time() = ToProto(result.solve_time);
  proto.set_stop_reason(ToProto(result.report.stop_reason));
  *proto.mutable_solver() = ToProto(result.solver);
  if (result.discretization) *proto.mutable_discretization() = ToProto(*result.discretization);
  if (result.discretization_error) proto.set_discretization_error(*result.discretization_error);
  for (const std::string& warning : result.warnings) proto.add_warnings(warning);
  for (const std::string& code : result.warning_codes) proto.add_warning_codes(code);
  if (result.model_range) {
    proto.mutable_model_range()->set_low(result.model_range->lower);
    proto.mutable_model_range()->set_high(result.model_range->upper);
  }
  for (const MarketProfit& market : result.markets) {
    v1::MarketProfit& entry = *proto.add_markets();
    entry.set_name(market.name);
    entry.set_profit(market.profit);
    entry.set_standard_error(market.standard_error);
  }
  if (result.seller_price) *proto.mutable_seller_price() = ToProto(*result.seller_price);
  *proto.mutable_history() = ToProto(result.report.history);
  return proto;
}

}  // namespace storval::api
