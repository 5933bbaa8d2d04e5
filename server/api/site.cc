#include "server/api/site.h"

#include "core/base/field_checker.h"

namespace storval::api {

absl::StatusOr<Horizon> FromProto(const v1::Horizon& proto) {
  if (!proto.has_start()) return FieldError("start", "is required");
  if (!proto.has_period()) return FieldError("period", "is required");
  Horizon horizon{.periods = proto.periods()};
  STORVAL_ASSIGN_OR_RETURN(horizon.start, ReadTime("start", proto.start()));
  STORVAL_ASSIGN_OR_RETURN(horizon.period, ReadDuration("period", proto.period()));
  STORVAL_ASSIGN_OR_RETURN(horizon.time_zone, ReadTimeZone("time_zone", proto.time_zone()));
  return horizon;
}

v1::Horizon ToProto(const Horizon& horizon) {
  v1::Horizon proto;
  *proto.mutable_start() = ToProto(horizon.start);
  *proto.mutable_period() = ToProto(horizon.period);
  proto.set_periods(horizon.periods);
  proto.set_time_zone(horizon.time_zone.name());
  return proto;
}

Storage FromProto(const v1::Storage& proto) {
  return {
      .name = proto.name(),
      .capacity_mwh = proto.capacity_mwh(),
      .min_mwh = proto.min_mwh(),
      .initial_mwh = proto.initial_mwh(),
      .final_min_mwh = proto.final_min_mwh(),
      .charge_mw = proto.charge_mw(),
      .discharge_mw = proto.discharge_mw(),
      .charge_efficiency = proto.has_charge_efficiency() ? proto.charge_efficiency() : 1,
      .discharge_efficiency = proto.has_discharge_efficiency() ? proto.discharge_efficiency() : 1,
      .self_discharge_per_day = proto.self_discharge_per_day(),
      .discharge_cost_per_mwh = proto.discharge_cost_per_mwh(),
      .final_value_per_mwh = proto.final_value_per_mwh(),
      .final_value_spot_share = proto.final_value_spot_share(),
      .availability = VectorOf(proto.availability()),
      .max_cycles_per_day = OptionalOf(proto.has_max_cycles_per_day(), proto.max_cycles_per_day()),
      .cycles_used_today = proto.cycles_used_today(),
      .inflow_mw = VectorOf(proto.inflow_mw()),
      .max_spill_mw = OptionalOf(proto.has_max_spill_mw(), proto.max_spill_mw()),
      .min_mwh_by_period = VectorOf(proto.min_mwh_by_period()),
      .capacity_mwh_by_period = VectorOf(proto.capacity_mwh_by_period()),
      .final_max_mwh = OptionalOf(proto.has_final_max_mwh(), proto.final_max_mwh()),
      .charge_from_production_only = proto.charge_from_production_only(),
      .discharge_to_consumption_only = proto.discharge_to_consumption_only(),
  };
}

std::vector<Storage> FromProto(const google::protobuf::RepeatedPtrField<v1::Storage>& protos) {
  std::vector<Storage> storages;
  storages.reserve(protos.size());
  for (const v1::Storage& proto : protos) storages.push_back(FromProto(proto));
  return storages;
}

Utility FromProto(const v1::Utility& proto) {
  switch (proto.kind_case()) {
    case v1::Utility::kExponential:
      return ExponentialUtility{proto.exponential().risk_aversion()};
    case v1::Utility::kPower:
      return PowerUtility{proto.power().relative_risk_aversion()};
    case v1::Utility::kCvar:
      return CvarUtility{.weight = proto.cvar().weight(), .tail = proto.cvar().tail()};
    case v1::Utility::kPiecewiseLinear: {
      PiecewiseLinearUtility utility;
      for (const auto& point : proto.piecewise_linear().points()) {
        utility.points.push_back({.wealth = point.wealth(), .utility = point.utility()});
      }
      return utility;
    }
    case v1::Utility::KIND_NOT_SET:
      break;
  }
  return {};
}

Agent FromProto(const v1::Agent& proto) {
  return {.initial_cash = proto.initial_cash(),
          .existing_storages = FromProto(proto.existing_storages()),
          .net_production_mw = VectorOf(proto.net_production_mw()),
          .curtailable = proto.curtailable(),
          .utility = FromProto(proto.utility())};
}

absl::StatusOr<Auction> FromProto(const v1::Auction& proto) {
  // The core lists the products in the API's order.
  static_assert(static_cast<int>(Product::kReserveSymmetric) + 1 == v1::Auction::Product_MAX);
  if (!v1::Auction::Product_IsValid(proto.product())) {
    return UnknownEnumValue("product", proto.product());
  }
  if (proto.product() == v1::Auction::PRODUCT_UNSPECIFIED) {
    return FieldError("product",
                      "is required: ENERGY, RESERVE_UP, RESERVE_DOWN or RESERVE_SYMMETRIC");
  }
  Auction auction{.name = proto.name(),
                  .product = static_cast<Product>(proto.product() - 1),
                  .block_periods = proto.block_periods(),
                  .committed_mw = VectorOf(proto.committed_mw()),
                  .limit_mw = OptionalOf(proto.has_limit_mw(), proto.limit_mw()),
                  .backed = !proto.has_backed() || proto.backed(),
                  .prices = VectorOf(proto.prices()),
                  .fee_per_mwh = proto.fee_per_mwh(),
                  .headroom_factor = proto.has_headroom_factor() ? proto.headroom_factor() : 1,
                  .called_share = proto.called_share(),
                  .called_margin_per_mwh = proto.called_margin_per_mwh(),
                  .min_bid_mw = proto.min_bid_mw(),
                  .lot_mw = proto.lot_mw()};
  STORVAL_ASSIGN_OR_RETURN(auction.day_start, ReadDuration("day_start", proto.day_start()));
  STORVAL_ASSIGN_OR_RETURN(auction.gate_closure,
                           ReadDuration("gate_closure", proto.gate_closure()));
  STORVAL_ASSIGN_OR_RETURN(auction.product_length,
                           ReadDuration("product_length", proto.product_length()));
  STORVAL_ASSIGN_OR_RETURN(auction.sustain, ReadDuration("sustain", proto.sustain()));
  if (proto.has_results_delay()) {
    STORVAL_ASSIGN_OR_RETURN(auction.results_delay,
                             ReadDuration("results_delay", proto.results_delay()));
  }
  return auction;
}

absl::StatusOr<MarketTerms> FromProto(const v1::Market& proto) {
  MarketTerms terms{
      .annual_interest_rate = proto.annual_interest_rate(),
      .buy_fee_per_mwh = proto.buy_fee_per_mwh(),
      .sell_fee_per_mwh = proto.sell_fee_per_mwh(),
      .import_limit_mw = OptionalOf(proto.has_import_limit_mw(), proto.import_limit_mw()),
      .export_limit_mw = OptionalOf(proto.has_export_limit_mw(), proto.export_limit_mw()),
      .buy_fee_per_mwh_by_period = VectorOf(proto.buy_fee_per_mwh_by_period()),
      .sell_fee_per_mwh_by_period = VectorOf(proto.sell_fee_per_mwh_by_period()),
      .import_limit_mw_by_period = VectorOf(proto.import_limit_mw_by_period()),
      .export_limit_mw_by_period = VectorOf(proto.export_limit_mw_by_period()),
      .peak_charge_per_mw = proto.peak_charge_per_mw(),
      .peak_mw_so_far = proto.peak_mw_so_far(),
      .spot_limit_mw = OptionalOf(proto.has_spot_limit_mw(), proto.spot_limit_mw()),
  };
  for (int i = 0; i < proto.auctions_size(); ++i) {
    STORVAL_ASSIGN_OR_RETURN(terms.auctions.emplace_back(),
                             Under(Indexed("auctions", i), FromProto(proto.auctions(i))));
  }
  if (!proto.has_day_ahead()) return terms;
  const v1::DayAhead& day_ahead = proto.day_ahead();
  STORVAL_ASSIGN_OR_RETURN(const absl::Duration gate_closure,
                           ReadDuration("day_ahead.gate_closure", day_ahead.gate_closure()));
  terms.day_ahead = DayAhead{.block_periods = day_ahead.block_periods(),
                             .gate_closure = gate_closure,
                             .limit_mw = day_ahead.limit_mw(),
                             .premium_per_mwh = day_ahead.premium_per_mwh(),
                             .committed_mw = VectorOf(day_ahead.committed_mw())};
  return terms;
}

}  // namespace storval::api
