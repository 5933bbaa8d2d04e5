#include "client/report/valuation_report.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "client/report/abridge.h"
#include "core/base/status.h"

namespace storval::report {
namespace {

bool HasAuctions(const v1::Valuation& valuation) {
  return !valuation.request().market().auctions().empty();
}

bool IsQuick(const v1::Valuation& valuation) {
  return valuation.result().engine() == v1::Solver::LEVEL_DP;
}

void CompleteSimulation(const v1::Valuation& valuation, v1::SimulateRequest& simulation) {
  simulation.set_valuation_id(valuation.id());
  simulation.set_include_bands(true);
  const v1::SpotModel& spot = valuation.request().market().spot();
  if (simulation.source() == v1::SimulateRequest::SOURCE_UNSPECIFIED && spot.has_mean_reverting()) {
    simulation.set_source(v1::SimulateRequest::CONTINUOUS);
  }
  if (simulation.path_count() != 0) return;
  if (spot.kind_case() == v1::SpotModel::KIND_NOT_SET || spot.has_known_prices() ||
      ((spot.has_forecast_days() || spot.has_real_time()) &&
       valuation.request().discretization().nodes() == 1)) {
    simulation.set_path_count(1);  // Known prices have no other.
  } else {
    const int decisions = IsQuick(valuation) ? 5'000'000 : 100'000;  // A few seconds' worth.
    simulation.set_path_count(
        std::clamp(decisions / valuation.request().horizon().periods(), 100, 10'000));
  }
}

// After the last period there is only the final value, so the one before it is shown.
v1::ValueFunctionsRequest ValueFunctionsOf(const v1::Valuation& valuation) {
  const int periods = valuation.request().horizon().periods();
  v1::ValueFunctionsRequest request;
  request.set_valuation_id(valuation.id());
  for (const int period : std::set{1, (periods + 1) / 2, std::max(periods - 1, 1)}) {
    request.add_periods(period);
  }
  return request;
}

std::vector<v1::SweepRequest::Axis> DefaultSweeps(const v1::ValueRequest& request) {
  const v1::Storage& storage = request.storages(0);
  std::vector<v1::SweepRequest::Axis> axes;
  for (const auto& [parameter, value] :
       {std::pair{"capacity_mwh", storage.capacity_mwh()},
        {"power_mw", std::max(storage.charge_mw(), storage.discharge_mw())},
        {"volatility", request.market().spot().mean_reverting().volatility()}}) {
    if (value == 0) continue;
    axes.emplace_back().set_parameter(parameter);
    for (const double factor : {0.5, 0.75, 1.0, 1.5, 2.0}) axes.back().add_values(factor * value);
  }
  return axes;
}

absl::StatusOr<PageData> GatherSweep(const Client& client, const v1::ValueRequest& request,
                                     const v1::SweepRequest::Axis& axis) {
  v1::SweepRequest sweep;
  *sweep.mutable_request() = request;
  *sweep.add_axes() = axis;
  std::vector<PageData> points(axis.values_size());
  STORVAL_RETURN_IF_ERROR(client.Sweep(sweep, [&](const v1::SweepResponse& point) {
    points.at(point.index()).Set("point", point);
    return true;
  }));
  return PageData().Set("axis", axis).Set("points", points);
}

// A policy that cannot answer for some state or path still has a price to report.
template <typename Response>
absl::Status SetOrExplain(const std::string& name, const absl::StatusOr<Response>& response,
                          PageData& data) {
  if (response.ok()) {
    if constexpr (std::is_same_v<Response, v1::SimulateResponse>) {
      data.Set(name, *response, Abridged(*response));
    } else {
      data.Set(name, *response);
    }
  } else if (absl::IsFailedPrecondition(response.status())) {
    data.SetText(name + "_failure", absl::StrCat(response.status().message()));
  } else {
    return response.status();
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<PageData> GatherValuation(const Client& client, const std::string& valuation_id,
                                         ValuationReportOptions options) {
  v1::GetValuationRequest get;
  get.set_valuation_id(valuation_id);
  get.set_include_request(true);
  STORVAL_ASSIGN_OR_RETURN(const v1::Valuation valuation, client.GetValuation(get));
  STORVAL_RETURN_IF_ERROR(Outcome(valuation));
  if (!valuation.has_request()) {
    return FieldError(valuation_id, "is a raw control problem; a report needs storages");
  }
  const v1::ValueRequest& request = valuation.request();
  PageData data;
  data.Set("request", request, Abridged(request)).Set("result", valuation.result());
  CompleteSimulation(valuation, options.simulation);
  STORVAL_RETURN_IF_ERROR(SetOrExplain("simulation", client.Simulate(options.simulation), data));
  // Beside auctions a level has no value of its own: that depends on what is committed.
  if (!HasAuctions(valuation)) {
    STORVAL_RETURN_IF_ERROR(
        SetOrExplain("value_functions", client.ValueFunctions(ValueFunctionsOf(valuation)), data));
  }
  if (options.sweeps.empty() && options.default_sweeps && IsQuick(valuation) &&
      !std::isnan(valuation.result().indifference_price()) &&
      request.horizon().periods() <= 10'000) {
    options.sweeps = DefaultSweeps(request);
  }
  std::vector<PageData> sweeps;
  for (const v1::SweepRequest::Axis& axis : options.sweeps) {
    STORVAL_ASSIGN_OR_RETURN(sweeps.emplace_back(), GatherSweep(client, request, axis));
  }
  data.Set("sweeps", sweeps);
  return data;
}

}  // namespace storval::report
