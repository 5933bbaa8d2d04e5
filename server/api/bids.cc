#include "server/api/bids.h"

#include "core/analysis/bids.h"
#include "server/api/auctions.h"
#include "server/api/decide.h"
#include "server/api/warnings.h"

namespace storval::api {

absl::StatusOr<v1::BidsResponse> Bids(const Policy& policy, const v1::BidsRequest& request,
                                      const RunContext& context) {
  const BidOptions options = {
      .period = request.period(),
      .state = FromProto(request.state()),
      .observation = FromProto(request.observation()),
      .min_price = OptionalOf(request.has_min_price(), request.min_price()),
      .max_price = OptionalOf(request.has_max_price(), request.max_price())};
  STORVAL_ASSIGN_OR_RETURN(const BidCurve curve, storval::Bids(policy, options, context));
  v1::BidsResponse response;
  for (const BidCurve::Point& point : curve.points) {
    v1::BidsResponse::Point& proto = *response.add_points();
    proto.set_price(point.price);
    proto.set_spot_trade_mwh(point.spot_trade_mwh);
    proto.set_net_charge_mwh(point.net_charge_mwh);
  }
  if (curve.buy_below_price) response.set_buy_below_price(*curve.buy_below_price);
  if (curve.sell_above_price) response.set_sell_above_price(*curve.sell_above_price);
  response.set_monotone(curve.monotone);
  WriteCommitments(policy.auctions(), options.period, curve.commitments, response);
  if (curve.commitments_spot_price)
    response.set_commitments_spot_price(*curve.commitments_spot_price);
  WriteWarnings(curve.warnings, response);
  WriteWarnings(policy.warnings(), response);
  return response;
}

}  // namespace storval::api
