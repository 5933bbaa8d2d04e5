#include "server/api/plan.h"

#include "core/backtest/plan.h"
#include "server/api/decide.h"
#include "server/api/history.h"

namespace storval::api {
namespace {

absl::StatusOr<PlanState<GivenState>> ReadPlanState(const v1::PlanState& proto) {
  if (!proto.has_time()) return FieldError("time", "is required");
  PlanState<GivenState> state{.site = FromProto(proto.site()),
                              .planned_from = FromProto(proto.planned_from())};
  STORVAL_ASSIGN_OR_RETURN(state.time, ReadTime("time", proto.time()));
  STORVAL_RETURN_IF_ERROR(
      ReadIfSet("first_time", proto.has_first_time(), proto.first_time(), state.first_time));
  STORVAL_RETURN_IF_ERROR(
      ReadIfSet("planned_at", proto.has_planned_at(), proto.planned_at(), state.planned_at));
  return state;
}

absl::StatusOr<PlanSettings> ReadPlanSettings(const v1::PlanRequest& proto) {
  PlanSettings settings;
  STORVAL_RETURN_IF_ERROR(ReadTradingSettings(proto, settings));
  if (!proto.has_at()) return FieldError("at", "is required");
  STORVAL_ASSIGN_OR_RETURN(settings.at, ReadTime("at", proto.at()));
  STORVAL_RETURN_IF_ERROR(ReadIfSet("end", proto.has_end(), proto.end(), settings.end));
  const v1::Horizon& horizon = proto.request().horizon();
  STORVAL_RETURN_IF_ERROR(ReadIfSet("request.horizon.start", horizon.has_start(), horizon.start(),
                                    settings.series_start));
  if (proto.has_state()) {
    STORVAL_ASSIGN_OR_RETURN(settings.state, Under("state", ReadPlanState(proto.state())));
  }
  return settings;
}

void WritePlanState(const Site& site, const PlanState<SiteState>& state, v1::PlanState& proto) {
  // Beside auctions the cash would rest on prices that are not known yet.
  const bool with_cash = site.market.auctions.empty();
  *proto.mutable_time() = ToProto(state.time);
  *proto.mutable_site() = ToProto(site, state.site, with_cash);
  *proto.mutable_first_time() = ToProto(state.first_time.value_or(state.time));
  *proto.mutable_planned_at() = ToProto(state.planned_at.value_or(state.time));
  *proto.mutable_planned_from() = ToProto(site, state.planned_from, with_cash);
}

}  // namespace

absl::StatusOr<v1::PlanResponse> Plan(const v1::PlanRequest& request, const RunContext& context) {
  STORVAL_ASSIGN_OR_RETURN(const PlanSettings settings, ReadPlanSettings(request));
  STORVAL_ASSIGN_OR_RETURN(PlanResult result, PlanNow(settings, context));
  const Site& site = settings.request.site;
  v1::PlanResponse response;
  *response.mutable_start() = ToProto(result.start);
  *response.mutable_end() = ToProto(result.next_state.time);
  for (Dispatch::StorageAction& action : result.dispatch.storages)
    action.marginal_value_per_mwh = 0;
  WriteDispatch(site, result.dispatch, response);
  if (result.price) response.set_price(*result.price);
  for (const auto& [bid, gate, due] : result.bids) {
    v1::PlanResponse::Bid& proto = *response.add_bids();
    proto.set_auction(site.market.auctions[bid.auction].name);
    *proto.mutable_start() = ToProto(result.horizon.StartOf(bid.period));
    *proto.mutable_end() = ToProto(result.horizon.StartOf(bid.period + bid.periods));
    proto.set_quantity_mw(bid.quantity_mw);
    proto.set_expected_price(bid.price);
    if (bid.opportunity_cost) proto.set_opportunity_cost(*bid.opportunity_cost);
    *proto.mutable_gate() = ToProto(gate);
    proto.set_due(due);
  }
  WritePlanState(site, result.next_state, *response.mutable_next_state());
  response.mutable_calibration()->set_method(ToProto(result.method));
  WriteWarnings(result.warnings, response);
  return response;
}

}  // namespace storval::api
