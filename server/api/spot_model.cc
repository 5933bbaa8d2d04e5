#include "server/api/spot_model.h"

namespace storval::api {
namespace {

GivenChain ReadGivenChain(const v1::MarkovChain& proto) {
  GivenChain chain;
  for (const v1::MarkovChain::Period& given : proto.periods()) {
    GivenChain::Period& period = chain.periods.emplace_back();
    for (const v1::MarkovChain::Node& node : given.nodes()) {
      period.nodes.push_back(
          {.price = node.price(),
           .net_production_mw = node.net_production_mw(),
           .annual_interest_rate =
               OptionalOf(node.has_annual_interest_rate(), node.annual_interest_rate()),
           .auction_prices = {node.auction_prices().begin(), node.auction_prices().end()}});
    }
    period.transitions = FromProto(given.transitions());
  }
  return chain;
}

absl::StatusOr<ForecastDays> ReadForecastDays(const v1::ForecastDays& proto) {
  ForecastDays model{.redraw_probability = proto.redraw_probability()};
  STORVAL_ASSIGN_OR_RETURN(model.day_start, ReadDuration("day_start", proto.day_start()));
  for (const v1::ForecastDays::Path& given : proto.paths()) {
    ForecastDays::Path& path = model.paths.emplace_back();
    for (const v1::ForecastDays::Series& series : given.series())
      path.push_back({series.auction(), VectorOf(series.forecasts()), VectorOf(series.errors())});
  }
  return model;
}

}  // namespace

v1::ForecastDays ToProto(const ForecastDays& model) {
  v1::ForecastDays proto;
  for (const ForecastDays::Path& path : model.paths) {
    v1::ForecastDays::Path& written = *proto.add_paths();
    for (const ForecastDays::Series& series : path) {
      v1::ForecastDays::Series& entry = *written.add_series();
      entry.set_auction(series.auction);
      CopyInto(series.forecasts, entry.mutable_forecasts());
      CopyInto(series.errors, entry.mutable_errors());
    }
  }
  proto.set_redraw_probability(model.redraw_probability);
  *proto.mutable_day_start() = ToProto(model.day_start);
  return proto;
}

std::vector<RealTime::Regime> FromProto(const RegimeProtos& protos) {
  std::vector<RealTime::Regime> regimes;
  for (const v1::RealTime::Regime& proto : protos)
    regimes.push_back({VectorOf(proto.spreads()), FromProto(proto.transitions())});
  return regimes;
}

RegimeProtos ToProto(const std::vector<RealTime::Regime>& regimes) {
  RegimeProtos protos;
  for (const RealTime::Regime& regime : regimes) {
    v1::RealTime::Regime& proto = *protos.Add();
    CopyInto(regime.spreads, proto.mutable_spreads());
    for (const std::vector<double>& row : regime.transitions)
      CopyInto(row, proto.add_transitions()->mutable_probabilities());
  }
  return protos;
}

v1::RealTime ToProto(const RealTime& model) {
  v1::RealTime proto;
  CopyInto(model.day_ahead_prices, proto.mutable_day_ahead_prices());
  CopyInto(model.spread_scales, proto.mutable_spread_scales());
  *proto.mutable_regimes() = ToProto(model.regimes);
  CopyInto(model.regime_by_period, proto.mutable_regime_by_period());
  CopyInto(model.initial_probabilities, proto.mutable_initial_probabilities());
  return proto;
}

absl::StatusOr<Transform> ReadTransform(absl::string_view path,
                                        v1::MeanReverting::Transform proto) {
  switch (proto) {
    case v1::MeanReverting::LOGARITHM:
      return Transform::kLogarithm;
    case v1::MeanReverting::IDENTITY:
      return Transform::kIdentity;
    case v1::MeanReverting::ASINH:
      return Transform::kAsinh;
    case v1::MeanReverting::TRANSFORM_UNSPECIFIED:
      return FieldError(path, "is required: LOGARITHM, IDENTITY or ASINH");
    default:
      return UnknownEnumValue(path, proto);
  }
}

v1::MeanReverting::Transform ToProto(Transform transform) {
  switch (transform) {
    case Transform::kLogarithm:
      return v1::MeanReverting::LOGARITHM;
    case Transform::kIdentity:
      return v1::MeanReverting::IDENTITY;
    case Transform::kAsinh:
      return v1::MeanReverting::ASINH;
  }
  return v1::MeanReverting::TRANSFORM_UNSPECIFIED;
}

absl::StatusOr<MeanReverting> FromProto(const v1::MeanReverting& proto) {
  MeanReverting model{.mean = VectorOf(proto.mean()),
                      .expected_prices = VectorOf(proto.expected_prices()),
                      .mean_reversion = proto.mean_reversion(),
                      .volatility = proto.volatility(),
                      .initial_deviation = proto.initial_deviation(),
                      .scale = proto.scale(),
                      .deviation_scale = VectorOf(proto.deviation_scale())};
  STORVAL_ASSIGN_OR_RETURN(model.transform, ReadTransform("transform", proto.transform()));
  if (proto.has_step()) {
    STORVAL_ASSIGN_OR_RETURN(model.step, ReadDuration("step", proto.step()));
  }
  if (proto.has_slow_factor()) {
    const v1::MeanReverting::SlowFactor& slow = proto.slow_factor();
    model.second_factor = SlowFactor{.mean_reversion = slow.mean_reversion(),
                                     .volatility = slow.volatility(),
                                     .initial_deviation = slow.initial_deviation()};
  } else if (proto.has_production_factor()) {
    const v1::MeanReverting::ProductionFactor& factor = proto.production_factor();
    model.second_factor = ProductionFactor{.mean_reversion = factor.mean_reversion(),
                                           .volatility_mw = factor.volatility_mw(),
                                           .initial_deviation_mw = factor.initial_deviation_mw(),
                                           .correlation = factor.correlation(),
                                           .scale = VectorOf(factor.scale())};
  }
  return model;
}

v1::MeanReverting ToProto(const MeanReverting& model) {
  v1::MeanReverting proto;
  proto.set_transform(ToProto(model.transform));
  CopyInto(model.mean, proto.mutable_mean());
  CopyInto(model.expected_prices, proto.mutable_expected_prices());
  proto.set_mean_reversion(model.mean_reversion);
  proto.set_volatility(model.volatility);
  proto.set_initial_deviation(model.initial_deviation);
  if (model.step) *proto.mutable_step() = ToProto(*model.step);
  proto.set_scale(model.scale);
  CopyInto(model.deviation_scale, proto.mutable_deviation_scale());
  if (const auto* slow = std::get_if<SlowFactor>(&model.second_factor)) {
    v1::MeanReverting::SlowFactor& factor = *proto.mutable_slow_factor();
    factor.set_mean_reversion(slow->mean_reversion);
    factor.set_volatility(slow->volatility);
    factor.set_initial_deviation(slow->initial_deviation);
  } else if (const auto* production = std::get_if<ProductionFactor>(&model.second_factor)) {
    v1::MeanReverting::ProductionFactor& factor = *proto.mutable_production_factor();
    factor.set_mean_reversion(production->mean_reversion);
    factor.set_volatility_mw(production->volatility_mw);
    factor.set_initial_deviation_mw(production->initial_deviation_mw);
    factor.set_correlation(production->correlation);
    CopyInto(production->scale, factor.mutable_scale());
  }
  return proto;
}

std::vector<std::vector<double>> FromProto(
    const google::protobuf::RepeatedPtrField<v1::Transition>& rows) {
  std::vector<std::vector<double>> matrix;
  matrix.reserve(rows.size());
  for (const v1::Transition& row : rows) matrix.push_back(VectorOf(row.probabilities()));
  return matrix;
}

absl::StatusOr<SpotModel> ReadSpotModel(absl::string_view path, const v1::SpotModel& proto) {
  switch (proto.kind_case()) {
    case v1::SpotModel::kMeanReverting: {
      STORVAL_ASSIGN_OR_RETURN(MeanReverting model, Under(absl::StrCat(path, ".mean_reverting"),
                                                          FromProto(proto.mean_reverting())));
      return SpotModel(std::move(model));
    }
    case v1::SpotModel::kMarkovChain:
      return SpotModel(ReadGivenChain(proto.markov_chain()));
    case v1::SpotModel::kKnownPrices:
      return SpotModel(KnownPrices{VectorOf(proto.known_prices().prices())});
    case v1::SpotModel::kForecastDays: {
      STORVAL_ASSIGN_OR_RETURN(ForecastDays model, Under(absl::StrCat(path, ".forecast_days"),
                                                         ReadForecastDays(proto.forecast_days())));
      return SpotModel(std::move(model));
    }
    case v1::SpotModel::kRealTime: {
      const v1::RealTime& model = proto.real_time();
      return SpotModel(RealTime{VectorOf(model.day_ahead_prices()), VectorOf(model.spread_scales()),
                                FromProto(model.regimes()), VectorOf(model.regime_by_period()),
                                VectorOf(model.initial_probabilities())});
    }
    case v1::SpotModel::KIND_NOT_SET:
      break;
  }
  return FieldError(path,
                    "is required: one of mean_reverting, markov_chain, known_prices, forecast_days "
                    "and real_time");
}

}  // namespace storval::api
