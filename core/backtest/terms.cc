#include "core/backtest/terms.h"

#include <algorithm>

#include "core/calibration/calendar.h"
#include "core/valuation/engines.h"

namespace storval {
namespace {

constexpr absl::Duration kMostLookAhead = absl::Hours(60 * 24);
constexpr int kMostAuctionLookAheadPeriods = 7 * 24;
constexpr int kPlansPerLookAhead = 36;
// A plan is followed for a small part of its length, so it need not be exact.
constexpr int kPlanNodes = 9;
constexpr int kSddpPlanNodes = 5;
constexpr double kSddpPlanGap = 0.01;
constexpr int kSddpPlanIterations = 60;
constexpr int kSddpPlanSlowness = 6;  // With more than one node.
constexpr double kRealTimeGap = 0.03;
// A real-time plan holds for an hour, or for one to each this many steps of an hour.
constexpr int kRealTimeStepsPerPlan = 4;

absl::StatusOr<bool> NeedsSddp(const ValuationRequest& request) {
  const absl::StatusOr<Engine> engine =
      ChooseEngine(request.site, {.most_nodes = kPlanNodes}, request.solver.engine);
  if (!engine.ok()) return Within("request", engine.status());
  return *engine == Engine::kSddp;
}

void LoosenForSddp(ValuationRequest& request) {
  if (request.discretization.nodes == 0) request.discretization.nodes = kSddpPlanNodes;
  request.solver.relative_gap = std::max(request.solver.relative_gap, kSddpPlanGap);
  request.solver.max_iterations = request.solver.max_iterations.value_or(kSddpPlanIterations);
}

absl::StatusOr<PlanningRhythm> ChooseRhythm(const TradingSettings& settings, const Site& site,
                                            CalibrationMethod method, bool slow_plans) {
  const absl::Duration period = site.horizon.period;
  const auto periods = [&](absl::string_view field, std::optional<absl::Duration> given,
                           absl::Duration usual) -> absl::StatusOr<int> {
    if (given && *given <= absl::ZeroDuration()) {
      return FieldError(field, "is ", absl::FormatDuration(*given), ", must be positive");
    }
    return std::clamp<int64_t>(given.value_or(usual) / period, 1, kMostPriceIntervals);
  };
  if (settings.refit_interval && FitsDays(method)) {
    return FieldError("refit_interval",
                      "applies only to the methods ADAPTIVE and PAPER; the others learn from each "
                      "day as it becomes known");
  }
  const absl::Duration look_ahead = settings.look_ahead.value_or(
      UsualLookAhead(site, FitsDays(method) ? kNextDay : kSpotLookAhead));
  absl::Duration replan = look_ahead * (slow_plans ? kSddpPlanSlowness : 1) / kPlansPerLookAhead;
  if (FitsDays(method)) {
    replan =
        std::max(replan, absl::Hours(1) *
                             std::max<int64_t>(absl::Hours(1) / period / kRealTimeStepsPerPlan, 1));
  }
  PlanningRhythm rhythm;
  STORVAL_ASSIGN_OR_RETURN(rhythm.look_ahead,
                           periods("look_ahead", settings.look_ahead, look_ahead));
  STORVAL_ASSIGN_OR_RETURN(rhythm.replan,
                           periods("replan_interval", settings.replan_interval, replan));
  STORVAL_ASSIGN_OR_RETURN(
      rhythm.refit, periods("refit_interval", settings.refit_interval,
                            (method == CalibrationMethod::kPaper ? kWeekdays : 1) * kNextDay));
  return rhythm;
}

}  // namespace

absl::StatusOr<ValuationRequest> RequestOver(const TradingSettings& settings,
                                             const Horizon& horizon) {
  ValuationRequest request = settings.request;
  request.site.horizon = horizon;
  if (request.site.market.day_ahead) {
    return FieldError("request.market.day_ahead",
                      "has no prices in a history; give it as one of market.auctions");
  }
  // The history gives the prices.
  ValuationRequest priced = request;
  priced.spot = MeanReverting{.mean = std::vector<double>(horizon.periods)};
  for (Auction& auction : priced.site.market.auctions) {
    if (auction.prices.empty()) auction.prices.resize(horizon.periods);
  }
  STORVAL_RETURN_IF_ERROR(Within("request", Validate(priced)));
  if (settings.history.prices.empty())
    STORVAL_RETURN_IF_ERROR(Within("request", StandInSpot(priced.site).status()));
  return request;
}

absl::Status CheckHistoryBefore(const MarketHistory& history, int first, absl::string_view field) {
  for (int i = 0; i < history.MarketCount(); ++i) {
    const int priced = history.All(i).Slice(0, first).CountPriced();
    if (priced >= 2 * StepsPerDay(history.step)) continue;
    return FieldError(field, "there are only ", priced, " values of ", Describe(history.series[i]),
                      " before ", LocalTime(history.StartOf(first), history.time_zone),
                      ", and a fit needs two days of them");
  }
  return absl::OkStatus();
}

absl::StatusOr<TradingTerms> ChooseTerms(const TradingSettings& settings, const TradedSpan& span,
                                         ValuationRequest request) {
  CalibrationSettings calibration = {settings.method, settings.transform, span.horizon.time_zone};
  const bool auctions = !request.site.market.auctions.empty();
  if (auctions && calibration.method == CalibrationMethod::kAutomatic &&
      span.markets.series[0].kind == MarketHistory::Kind::kSpot) {
    calibration.method = CalibrationMethod::kRealTime;
  }
  STORVAL_ASSIGN_OR_RETURN(calibration.method, ChooseMethod(calibration, span.markets));
  const bool days = FitsDays(calibration.method);
  if (auctions && !days)
    return FieldError("calibration.method", "must be REAL_TIME beside auctions with known prices");
  if (days && request.discretization.nodes > 1) {
    return FieldError("request.discretization.nodes",
                      "must be 1 or left out, as this method's models have their own nodes");
  }
  if (auctions && request.solver.engine != Engine::kAuto)
    return FieldError("request.solver.engine", "must be AUTO for a site with auctions");

  STORVAL_ASSIGN_OR_RETURN(const bool sddp, auctions ? false : NeedsSddp(request));
  int& nodes = request.discretization.nodes;
  // For SDDP's time, a plan on the latest forecast earns more than an older one with uncertainty.
  if (sddp && nodes == 0 && IsRiskNeutral(request.site.agent.utility)) nodes = 1;
  if (sddp) LoosenForSddp(request);
  const bool slow_plans = sddp && nodes > 1;
  if (days && nodes > 1) nodes = 0;
  if (days) request.solver.relative_gap = std::max(request.solver.relative_gap, kRealTimeGap);
  if (!days && nodes == 0) nodes = kPlanNodes;
  STORVAL_ASSIGN_OR_RETURN(const PlanningRhythm rhythm,
                           ChooseRhythm(settings, request.site, calibration.method, slow_plans));
  return TradingTerms{std::move(request), calibration, rhythm};
}

void WarnOfTerms(const ValuationRequest& request, Warnings& warnings) {
  if (request.site.market.auctions.empty() || IsRiskNeutral(request.site.agent.utility)) return;
  Warn(warnings, "UNUSED_INPUT",
       "agent.utility was not used: a site with auctions is traded for the most expected profit.");
}

ValuationRequest RiskNeutral(ValuationRequest request) {
  request.site.agent.utility = ExponentialUtility{};
  request.site.market.annual_interest_rate = 0;
  return request;
}

absl::StatusOr<ValuationRequest> ForPredictions(const ValuationRequest& request,
                                                CalibrationMethod method) {
  ValuationRequest predicted = RiskNeutral(request);
  if (!FitsDays(method)) {
    STORVAL_ASSIGN_OR_RETURN(const bool sddp, NeedsSddp(predicted));
    if (sddp) LoosenForSddp(predicted);
    return predicted;
  }
  const Engine quick = method == CalibrationMethod::kRealTime ? Engine::kLevelDp : Engine::kBlocks;
  if (!ChooseEngine(predicted.site, {.most_nodes = kPlanNodes}, quick).ok()) {
    predicted.discretization.nodes = 1;
    predicted.solver.engine = Engine::kBlocks;
  }
  predicted.solver.relative_gap =
      std::max(predicted.solver.relative_gap,
               method == CalibrationMethod::kRealTime ? kRealTimeGap : kSddpPlanGap);
  return predicted;
}

absl::Duration UsualLookAhead(const Site& site, absl::Duration least) {
  double hours = 0;
  for (int i = 0; i < site.storage_count(); ++i) {
    const Storage& storage = site.StorageAt(i);
    const auto time_at = [&](double mw) { return mw > 0 ? storage.cycle_mwh() / mw : 0; };
    hours = std::max(hours, 2 * (time_at(storage.charge_mw) + time_at(storage.discharge_mw)));
  }
  const absl::Duration most = site.market.auctions.empty()
                                  ? kMostLookAhead
                                  : kMostAuctionLookAheadPeriods * site.horizon.period;
  return std::max(std::min(std::max(absl::Hours(hours), 7 * site.horizon.period), most), least);
}

}  // namespace storval
