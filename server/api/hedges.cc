#include "server/api/hedges.h"

#include "core/analysis/hedges.h"
#include "server/api/fields.h"
#include "server/api/warnings.h"

namespace storval::api {
namespace {

void WriteDelta(const HedgeReport::Delta& delta, v1::HedgesResponse::Delta* proto) {
  proto->set_label(delta.label);
  proto->set_first_period(delta.first_period);
  proto->set_last_period(delta.last_period);
  proto->set_delta_mwh(delta.delta_mwh);
  proto->set_standard_error_mwh(delta.standard_error_mwh);
}

template <typename Deltas, typename Proto>
void WriteLadders(const Deltas& deltas, Proto& proto) {
  for (const HedgeReport::Delta& delta : deltas.periods) WriteDelta(delta, proto.add_periods());
  for (const HedgeReport::Delta& delta : deltas.days) WriteDelta(delta, proto.add_days());
  for (const HedgeReport::Delta& delta : deltas.months) WriteDelta(delta, proto.add_months());
  WriteDelta(deltas.total, proto.mutable_total());
}

}  // namespace

absl::StatusOr<v1::HedgesResponse> Hedges(const Policy& policy, const v1::HedgesRequest& request,
                                          const RunContext& context) {
  const HedgeOptions options = {.paths = OptionalOf(request.has_paths(), request.paths()),
                                .seed = request.seed(),
                                .skip_sensitivities = request.skip_sensitivities()};
  STORVAL_ASSIGN_OR_RETURN(const HedgeReport report, storval::Hedges(policy, options, context));
  v1::HedgesResponse response;
  WriteLadders(report, response);
  for (const HedgeReport::AuctionDeltas& deltas : report.auctions) {
    v1::HedgesResponse::AuctionDeltas& proto = *response.add_auctions();
    proto.set_auction(deltas.auction);
    WriteLadders(deltas, proto);
  }
  for (const HedgeReport::Sensitivity& sensitivity : report.sensitivities) {
    v1::HedgesResponse::Sensitivity& proto = *response.add_sensitivities();
    proto.set_parameter(sensitivity.parameter);
    proto.set_value(sensitivity.value);
    proto.set_derivative(sensitivity.derivative);
    proto.set_error_bound(sensitivity.error_bound);
  }
  response.set_paths(report.paths);
  WriteWarnings(report.warnings, response);
  WriteWarnings(policy.warnings(), response);
  return response;
}

}  // namespace storval::api
