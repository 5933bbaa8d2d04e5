#include "core/storage_sddp/treasury.h"

#include <algorithm>
#include <cmath>

#include "core/storage/auctions.h"
#include "core/storage/storage_period.h"

namespace storval {
namespace {

using Point = PiecewiseLinearUtility::Point;

// In money units. Above the LPs' tolerances, and far below any gap that matters.
constexpr double kLeastFinalWealth = 1e-7;

// Units are powers of two, which scale without rounding.
double UnitNear(double size) { return size > 1e-100 ? std::ldexp(1.0, std::ilogb(size)) : 1; }

double EnergyUnitMwh(const Site& site) {
  double size_mwh = 0;
  for (const Storage& storage : site.storages) {
    const double move_mwh =
        std::max(storage.charge_mw, storage.discharge_mw) * site.horizon.period_hours();
    const double capacity_mwh = LevelEnvelope(storage).high;
    const double least_mwh = std::min(move_mwh, capacity_mwh);
    size_mwh = std::max(size_mwh, least_mwh > 0 ? least_mwh : move_mwh + capacity_mwh);
  }
  return UnitNear(size_mwh);
}

double PriceUnit(const Site& site, const PriceChain& chain) {
  const double typical = TypicalPrice(site, chain);
  return UnitNear(typical > 1e-9 ? typical : 1);
}

const CvarUtility* EffectiveCvar(const Utility& utility) {
  const auto* cvar = std::get_if<CvarUtility>(&utility);
  return cvar != nullptr && cvar->weight > 0 && cvar->tail < 1 ? cvar : nullptr;
}

double UtilityOnPiece(const PiecewiseLinearUtility& utility, int piece, double wealth) {
  const Point& point = utility.points[piece];
  return point.utility + utility.Slope(piece) * (wealth - point.wealth);
}

}  // namespace

Treasury::Treasury(const Site& site, const PriceChain& chain)
    : initial_cash_(site.agent.initial_cash),
      power_(std::get_if<PowerUtility>(&site.agent.utility)),
      cvar_(EffectiveCvar(site.agent.utility)),
      piecewise_(std::get_if<PiecewiseLinearUtility>(&site.agent.utility)),
      random_interest_(HasRandomInterest(chain)),
      tracks_cash_(power_ != nullptr || cvar_ != nullptr || piecewise_ != nullptr ||
                   random_interest_),
      energy_unit_mwh_(EnergyUnitMwh(site)),
      money_unit_(energy_unit_mwh_ * PriceUnit(site, chain)),
      growth_to_(site.horizon.periods + 1, 1),
      growth_after_(site.horizon.periods + 1, {1, 1}) {
  if (const auto* exponential = std::get_if<ExponentialUtility>(&site.agent.utility)) {
    risk_aversion_ = exponential->risk_aversion;
  }
  for (int period = site.horizon.periods; period >= 1; --period) {
    Interval growth = {kInfinity, 0};
    for (int node = 0; node < (random_interest_ ? chain.NodeCount(period) : 1); ++node) {
      growth.lower = std::min(growth.lower, site.CashGrowth(chain, period, node));
      growth.upper = std::max(growth.upper, site.CashGrowth(chain, period, node));
    }
    growth_to_[period] = (growth.lower + growth.upper) / 2;
    growth_after_[period - 1] = {growth.lower * growth_after_[period].lower,
                                 growth.upper * growth_after_[period].upper};
  }
  for (int period = 1; period <= site.horizon.periods; ++period) {
    growth_to_[period] *= growth_to_[period - 1];
  }
}

double Treasury::CashState(int period, double cash) const {
  return (cash - initial_cash_ * growth_to_[period]) / money_unit_;
}

Expression Treasury::WithInterest(int period, double growth, const Expression& cash_state) const {
  if (!random_interest_) return growth * cash_state;
  return growth * cash_state + CashState(period, growth * initial_cash_ * growth_to_[period - 1]);
}

RiskMeasure Treasury::Risk() const {
  if (power_ == nullptr) return {.aversion = risk_aversion_ * money_unit_};
  return RiskMeasure::Power(power_->relative_risk_aversion, FinalReference() / money_unit_);
}

Payment Treasury::PaymentFrom(int cash_state, int cash_state_without) const {
  if (power_ != nullptr || piecewise_ != nullptr || random_interest_) {
    return {cash_state, cash_state_without, 1 / money_unit_};
  }
  return {.per_unit = growth_to_.back() / money_unit_};
}

int Treasury::ReferencePiece() const {
  return piecewise_->PieceAt(FinalReference(), &Point::wealth);
}

Interval Treasury::MarginalUtility() const {
  if (power_ != nullptr) return {.lower = 1};
  if (cvar_ != nullptr) return {1 - cvar_->weight, 1 - cvar_->weight + cvar_->weight / cvar_->tail};
  if (piecewise_ == nullptr) return {1, 1};
  const double reference = piecewise_->Slope(ReferencePiece());
  return {piecewise_->Slope(piecewise_->points.size() - 2) / reference,
          piecewise_->Slope(0) / reference};
}

Expression Treasury::FinalCost(const Expression& cash_state, const Expression& threshold,
                               int wealth_constraint_name, Program& program) const {
  if (power_ != nullptr) {
    program.Constrain(cash_state, {.lower = kLeastFinalWealth - FinalReference() / money_unit_},
                      wealth_constraint_name);
  }
  if (cvar_ != nullptr) {
    const Expression shortfall = threshold - cash_state;
    const Interval marginal = MarginalUtility();
    return program.Greatest({{marginal.lower * shortfall, marginal.upper * shortfall}}) - threshold;
  }
  if (piecewise_ == nullptr) return -1 * cash_state;
  // Utility is scaled to rise like money at the reference.
  const int reference = ReferencePiece();
  const double utility = UtilityOnPiece(*piecewise_, reference, FinalReference());
  std::vector<Expression> pieces;
  for (int piece = 0; piece + 1 < piecewise_->points.size(); ++piece) {
    const double excess = UtilityOnPiece(*piecewise_, piece, FinalReference()) - utility;
    pieces.push_back(-1 / piecewise_->Slope(reference) *
                     (piecewise_->Slope(piece) * cash_state + excess / money_unit_));
  }
  std::swap(pieces[0], pieces[reference]);
  return program.Greatest(pieces);
}

double Treasury::FinalWealthFor(double cost) const {
  if (piecewise_ == nullptr) return FinalReference() - cost * money_unit_;
  const int reference = ReferencePiece();
  const double utility = UtilityOnPiece(*piecewise_, reference, FinalReference()) -
                         cost * money_unit_ * piecewise_->Slope(reference);
  const int piece = piecewise_->PieceAt(utility, &Point::utility);
  const Point& point = piecewise_->points[piece];
  return point.wealth + (utility - point.utility) / piecewise_->Slope(piece);
}

std::vector<Step::Ray> Treasury::Rays(int period, int cash_state, int threshold_state) const {
  const Interval marginal = MarginalUtility();
  const Interval growth = growth_after_[period];
  std::vector<Step::Ray> rays = {{{{cash_state, 1}}, -marginal.lower * growth.lower}};
  if (power_ == nullptr) rays.push_back({{{cash_state, -1}}, marginal.upper * growth.upper});
  if (cvar_ == nullptr) return rays;
  for (const double sign : {1.0, -1.0}) {
    if (random_interest_) {
      rays.push_back(
          {{{threshold_state, sign}}, sign > 0 ? marginal.upper - 1 : 1 - marginal.lower});
    } else {
      // Cash and threshold that move together leave the shortfall as it is.
      rays.push_back(
          {{{cash_state, sign}, {threshold_state, sign * growth.lower}}, -sign * growth.lower});
    }
  }
  return rays;
}

// No ray leads to less cash under power utility, so the hulls must reach down nearly to ruin.
Interval Treasury::CashRegion(int period) const {
  if (power_ == nullptr) return {};
  return {0.999 * std::min(CashState(period, 0), 0.0), 0};
}

}  // namespace storval
