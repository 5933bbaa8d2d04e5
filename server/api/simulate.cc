#include "server/api/simulate.h"

#include "core/simulation/simulation.h"
#include "server/api/fields.h"
#include "server/api/warnings.h"

namespace storval::api {
namespace {

v1::SimulateRequest::Source SourceInEffect(const v1::SimulateRequest& request) {
  if (request.source() != v1::SimulateRequest::SOURCE_UNSPECIFIED) return request.source();
  return request.given_paths().empty() ? v1::SimulateRequest::CHAIN : v1::SimulateRequest::GIVEN;
}

absl::StatusOr<SimulationOptions> ReadSimulationOptions(const v1::SimulateRequest& request) {
  if (!v1::SimulateRequest::Source_IsValid(request.source())) {
    return UnknownEnumValue("source", request.source());
  }
  if (!v1::SimulateRequest::Rule_IsValid(request.rule())) {
    return UnknownEnumValue("rule", request.rule());
  }
  SimulationOptions options{.include_bands = request.include_bands(),
                            .returned_paths = request.returned_paths()};
  PathOptions& paths = options.paths;
  paths.seed = request.seed();
  if (request.source() == v1::SimulateRequest::CONTINUOUS) paths.source = PathSource::kContinuous;
  if (SourceInEffect(request) == v1::SimulateRequest::GIVEN) {
    paths.source = PathSource::kGiven;
    paths.path_count = request.given_paths_size();
  }
  if (request.rule() == v1::SimulateRequest::NEAREST_NODE) paths.rule = DecisionRule::kNearestNode;
  if (request.path_count() != 0) paths.path_count = request.path_count();
  for (const v1::SimulateRequest::GivenPath& path : request.given_paths()) {
    paths.given_paths.push_back({VectorOf(path.prices()), VectorOf(path.net_production_mw()),
                                 VectorOf(path.slow_deviations())});
  }
  if (!request.quantile_probabilities().empty()) {
    options.quantile_probabilities = VectorOf(request.quantile_probabilities());
  }
  if (request.has_cvar_tail()) options.cvar_tail = request.cvar_tail();
  if (request.histogram_bins() != 0) options.histogram_bins = request.histogram_bins();
  return options;
}

void WriteWealth(const WealthSummary& wealth, const SimulationOptions& options,
                 v1::SimulateResponse::TerminalWealth& proto) {
  proto.set_mean(wealth.mean);
  proto.set_standard_error(wealth.standard_error);
  proto.set_standard_deviation(wealth.standard_deviation);
  proto.set_minimum(wealth.minimum);
  proto.set_maximum(wealth.maximum);
  for (int i = 0; i < wealth.quantiles.size(); ++i) {
    v1::SimulateResponse::Quantile& quantile = *proto.add_quantiles();
    quantile.set_probability(options.quantile_probabilities[i]);
    quantile.set_value(wealth.quantiles[i]);
  }
  proto.set_cvar(wealth.cvar);
  proto.set_cvar_tail(options.cvar_tail);
  if (wealth.certainty_equivalent) proto.set_certainty_equivalent(*wealth.certainty_equivalent);
  CopyInto(wealth.histogram.edges, proto.mutable_histogram()->mutable_edges());
  CopyInto(wealth.histogram.counts, proto.mutable_histogram()->mutable_counts());
}

void WriteBands(const Bands& bands, const std::vector<double>& probabilities,
                v1::SimulateResponse::Bands& proto) {
  const auto write = [&](const Band& band, v1::SimulateResponse::Band& target) {
    CopyInto(band.mean, target.mutable_mean());
    for (int i = 0; i < probabilities.size(); ++i) {
      v1::SimulateResponse::Band::Line& line = *target.add_quantiles();
      line.set_probability(probabilities[i]);
      CopyInto(band.quantiles[i], line.mutable_values());
    }
  };
  proto.set_path_count(bands.path_count);
  write(bands.price, *proto.mutable_price());
  for (const Bands::OfStorage& storage : bands.storages) {
    v1::SimulateResponse::StorageBands& target = *proto.add_storages();
    write(storage.level_mwh, *target.mutable_level_mwh());
    write(storage.net_discharge_mw, *target.mutable_net_discharge_mw());
  }
  for (const Band& band : bands.auction_mw) write(band, *proto.add_auction_mw());
  if (bands.spot_trade_mw) write(*bands.spot_trade_mw, *proto.mutable_spot_trade_mw());
}

void WritePath(const SimulatedPath& path, double wealth, v1::SimulateResponse::Path& proto) {
  CopyInto(path.prices, proto.mutable_prices());
  CopyInto(path.net_production_mw, proto.mutable_net_production_mw());
  for (const SimulatedPath::OfStorage& storage : path.storages) {
    v1::SimulateResponse::StoragePath& target = *proto.add_storages();
    CopyInto(storage.charge_mwh, target.mutable_charge_mwh());
    CopyInto(storage.discharge_mwh, target.mutable_discharge_mwh());
    CopyInto(storage.spill_mwh, target.mutable_spill_mwh());
    CopyInto(storage.level_mwh, target.mutable_level_mwh());
    CopyInto(storage.reserve_up_mw, target.mutable_reserve_up_mw());
    CopyInto(storage.reserve_down_mw, target.mutable_reserve_down_mw());
    CopyInto(storage.called_up_mwh, target.mutable_called_up_mwh());
    CopyInto(storage.called_down_mwh, target.mutable_called_down_mwh());
  }
  for (const SimulatedPath::OfAuction& auction : path.auctions) {
    v1::SimulateResponse::AuctionPath& target = *proto.add_auctions();
    target.set_auction(auction.auction);
    CopyInto(auction.quantity_mw, target.mutable_quantity_mw());
    CopyInto(auction.prices, target.mutable_prices());
    CopyInto(auction.cash_flow, target.mutable_cash_flow());
  }
  CopyInto(path.curtailed_mwh, proto.mutable_curtailed_mwh());
  CopyInto(path.spot_trade_mwh, proto.mutable_spot_trade_mwh());
  CopyInto(path.committed_mw, proto.mutable_committed_mw());
  CopyInto(path.committed_prices, proto.mutable_committed_prices());
  CopyInto(path.cash_flow, proto.mutable_cash_flow());
  CopyInto(path.cash, proto.mutable_cash());
  proto.set_terminal_wealth(wealth);
}

}  // namespace

absl::StatusOr<v1::SimulateResponse> Simulate(const Policy& policy,
                                              const v1::SimulateRequest& request,
                                              const RunContext& context) {
  STORVAL_ASSIGN_OR_RETURN(const SimulationOptions options, ReadSimulationOptions(request));
  STORVAL_ASSIGN_OR_RETURN(const Simulation simulation, SimulatePolicy(policy, options, context));
  v1::SimulateResponse response;
  response.set_source(SourceInEffect(request));
  response.set_path_count(options.paths.path_count);
  WriteWealth(simulation.terminal_wealth, options, *response.mutable_terminal_wealth());
  if (request.include_outcomes()) {
    CopyInto(simulation.outcomes, response.mutable_terminal_wealth()->mutable_outcomes());
  }
  if (simulation.bands) {
    WriteBands(*simulation.bands, options.quantile_probabilities, *response.mutable_bands());
  }
  for (int i = 0; i < simulation.paths.size(); ++i) {
    WritePath(simulation.paths[i], simulation.outcomes[i], *response.add_paths());
  }
  WriteWarnings(simulation.warnings, response);
  WriteWarnings(policy.warnings(), response);
  return response;
}

}  // namespace storval::api
