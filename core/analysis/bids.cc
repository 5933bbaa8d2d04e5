#include "core/analysis/bids.h"

#include <algorithm>
#include <cmath>

#include "core/base/field_checker.h"

namespace storval {
namespace {

using BidPoint = BidCurve::Point;

class CurveTracer {
 public:
  CurveTracer(const Policy& policy, const BidOptions& options, SiteState state,
              const RunContext& context)
      : policy_(policy),
        options_(options),
        state_(std::move(state)),
        context_(context),
        node_prices_(policy.chain().At(options.period).prices) {
    std::ranges::sort(node_prices_);
    price_scale_ = std::max(std::abs(node_prices_.front()), std::abs(node_prices_.back()));
    if (price_scale_ < 1e-6) price_scale_ = 1;
  }

  absl::StatusOr<std::vector<BidPoint>> Trace() {
    const double far = std::min(1e3 * price_scale_, kLargestInput);
    STORVAL_ASSIGN_OR_RETURN(const BidPoint cheapest, At(-far));
    STORVAL_ASSIGN_OR_RETURN(const BidPoint dearest, At(far));
    const auto size = [](const BidPoint& point) {
      return std::max(std::abs(point.spot_trade_mwh), std::abs(point.net_charge_mwh));
    };
    rounding_mwh_ = 1e-7 * std::max({size(cheapest), size(dearest), 1e-9});

    const double low_start = std::min(node_prices_.front(), options_.max_price.value_or(far));
    const double high_start = std::max(node_prices_.back(), options_.min_price.value_or(-far));
    STORVAL_ASSIGN_OR_RETURN(const BidPoint first, options_.min_price
                                                       ? At(*options_.min_price)
                                                       : SettleTowards(cheapest, low_start, -1));
    STORVAL_ASSIGN_OR_RETURN(const BidPoint last, options_.max_price
                                                      ? At(*options_.max_price)
                                                      : SettleTowards(dearest, high_start, 1));
    points_ = {first};
    for (const double price : FirstProbes()) {
      if (price <= points_.back().price || price >= last.price) continue;
      STORVAL_ASSIGN_OR_RETURN(const BidPoint probe, At(price));
      STORVAL_RETURN_IF_ERROR(ExtendTo(probe));
    }
    STORVAL_RETURN_IF_ERROR(ExtendTo(last));
    return std::move(points_);
  }

  double rounding_mwh() const { return rounding_mwh_; }
  const Warnings& warnings() const { return warnings_; }

 private:
  absl::StatusOr<BidPoint> At(double price) {
    constexpr int kMostDecisions = 200'000;
    if (++decisions_ % 64 == 0) STORVAL_RETURN_IF_ERROR(context_.CheckInterruption());
    if (decisions_ > kMostDecisions) {
      return absl::ResourceExhaustedError(
          "the curve has too many steps; narrow min_price and max_price, and keep any "
          "cvar.weight below 1");
    }
    Observation seen = options_.observation;
    seen.price = price;
    STORVAL_ASSIGN_OR_RETURN(const PeriodMarket market, policy_.Observe(options_.period, seen));
    SiteState state = state_;
    // A new dispatcher, as in Decide: a used one may choose another of two equal decisions.
    const std::unique_ptr<Dispatcher> dispatcher = policy_.controller().NewDispatcher();
    // The policy's step takes longer, and only its warnings and its way out of a dead end matter.
    if (decisions_ == 1 || !dispatcher->Step(market, state, dispatch_).ok()) {
      state = state_;
      warnings_.clear();
      STORVAL_RETURN_IF_ERROR(policy_.Step(*dispatcher, market, state, dispatch_, warnings_));
    }
    BidPoint point = {.price = price, .spot_trade_mwh = dispatch_.spot_trade_mwh};
    for (const Dispatch::StorageAction& action : dispatch_.storages) {
      point.net_charge_mwh += action.charge_mwh - action.discharge_mwh;
    }
    return point;
  }

  // Walks away from `start` until the decision is the one made at the far price.
  absl::StatusOr<BidPoint> SettleTowards(const BidPoint& far, double start, int direction) {
    for (double distance = price_scale_ / 4;; distance *= 2) {
      const double price = std::clamp(start + direction * distance, -kLargestInput, kLargestInput);
      STORVAL_ASSIGN_OR_RETURN(const BidPoint point, At(price));
      if (Alike(point, far) || direction * price >= direction * far.price) return point;
    }
  }

  // The outlook changes from node to node, so the curve may turn back between any two of them.
  std::vector<double> FirstProbes() const {
    const int per_gap = std::clamp<int>(256 / node_prices_.size(), 2, 16);
    std::vector<double> prices;
    for (int node = 0; node + 1 < node_prices_.size(); ++node) {
      for (int i = 0; i < per_gap; ++i) {
        prices.push_back(std::lerp(node_prices_[node], node_prices_[node + 1], 1.0 * i / per_gap));
      }
    }
    prices.push_back(node_prices_.back());
    return prices;
  }

  bool Alike(const BidPoint& a, const BidPoint& b, double roundings = 1) const {
    return std::abs(a.spot_trade_mwh - b.spot_trade_mwh) <= roundings * rounding_mwh_ &&
           std::abs(a.net_charge_mwh - b.net_charge_mwh) <= roundings * rounding_mwh_;
  }
  bool OnLine(const BidPoint& left, const BidPoint& middle, const BidPoint& right,
              double roundings = 1) const {
    const double share = (middle.price - left.price) / (right.price - left.price);
    return Alike(middle,
                 {middle.price, std::lerp(left.spot_trade_mwh, right.spot_trade_mwh, share),
                  std::lerp(left.net_charge_mwh, right.net_charge_mwh, share)},
                 roundings);
  }

  // Splits the way from the last point until each part is straight, or so short that it is a step.
  absl::Status ExtendTo(const BidPoint& right) {
    // Off the middle, where two equal steps would pass for a straight line.
    constexpr double kSplit = 0.4472135955;
    constexpr double kRoundingsOfABend = 100;
    const BidPoint left = points_.back();
    const double shortest = 1e-9 * std::max(price_scale_, std::abs(right.price));
    if (!Alike(left, right) && right.price - left.price > shortest) {
      STORVAL_ASSIGN_OR_RETURN(const BidPoint middle,
                               At(std::lerp(left.price, right.price, kSplit)));
      // A step leaves the middle level with an end. Where it is not, the decision bends smoothly
      // with the price, as under a utility with a kink, and a looser fit saves thousands of points.
      const bool step = Alike(middle, left) || Alike(middle, right);
      if (!OnLine(left, middle, right, step ? 1 : kRoundingsOfABend)) {
        STORVAL_RETURN_IF_ERROR(ExtendTo(middle));
        return ExtendTo(right);
      }
    }
    if (points_.size() > 1 && OnLine(points_[points_.size() - 2], left, right)) points_.pop_back();
    points_.push_back(right);
    return absl::OkStatus();
  }

  const Policy& policy_;
  const BidOptions& options_;
  const SiteState state_;
  const RunContext& context_;
  Dispatch dispatch_;
  std::vector<double> node_prices_;
  double price_scale_ = 1;
  double rounding_mwh_ = 0;
  int decisions_ = 0;
  std::vector<BidPoint> points_;
  Warnings warnings_;
};

// Where a run of points that draw (`sign` 1) or give (-1) from one end of the curve stops.
template <typename Iterator>
std::optional<double> EndOfRun(Iterator begin, Iterator end, int sign, double rounding_mwh) {
  const Iterator stop = std::find_if(
      begin, end, [&](const BidPoint& at) { return sign * at.net_charge_mwh <= rounding_mwh; });
  if (stop == begin) return std::nullopt;
  const BidPoint& last = *std::prev(stop);
  if (stop == end) return last.price;
  const double share = last.net_charge_mwh / (last.net_charge_mwh - stop->net_charge_mwh);
  return std::lerp(last.price, stop->price, std::min(share, 1.0));
}

absl::Status AddCommitments(const Policy& policy, const BidOptions& options, BidCurve& curve) {
  const int period = options.period;
  if (!policy.auctions().AnyDueAfter(period)) return absl::OkStatus();
  Observation seen = options.observation;
  if (period > 0 && !seen.node) {
    seen.price = ExpectedSpotPrices(policy.chain(), 0, {NodeWeight()}, period, period)[0];
  }
  STORVAL_ASSIGN_OR_RETURN(const PeriodMarket market, policy.Observe(period, seen));
  STORVAL_ASSIGN_OR_RETURN(Decision decision, policy.Decide(period, options.state, seen));
  curve.commitments = std::move(decision.dispatch.commitments);
  curve.warnings = std::move(decision.warnings);
  if (period > 0) curve.commitments_spot_price = market.price;
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<BidCurve> Bids(const Policy& policy, const BidOptions& options,
                              const RunContext& context) {
  FieldChecker check;
  check.Number("period", options.period,
               {.low = policy.auctions().size() > 0 ? 0.0 : 1.0,
                .high = 1.0 * policy.site().horizon.periods});
  check.Require(!options.observation.price, "observation.price",
                "must be left out: the curve covers every price");
  check.Number("min_price", options.min_price, {.high_open = true});
  check.Number("max_price", options.max_price,
               {.low = options.min_price.value_or(-kLargestInput), .low_open = true});
  STORVAL_RETURN_IF_ERROR(check.status());
  STORVAL_ASSIGN_OR_RETURN(SiteState state, policy.Complete(options.period, options.state));

  BidCurve curve;
  STORVAL_RETURN_IF_ERROR(AddCommitments(policy, options, curve));
  if (options.period == 0) return curve;
  CurveTracer tracer(policy, options, std::move(state), context);
  STORVAL_ASSIGN_OR_RETURN(curve.points, tracer.Trace());
  curve.warnings = tracer.warnings();
  const std::vector<BidPoint>& points = curve.points;
  const double rounding_mwh = tracer.rounding_mwh();
  if (policy.site().market.spot_limit_mw != 0) {
    curve.buy_below_price = EndOfRun(points.begin(), points.end(), 1, rounding_mwh);
    curve.sell_above_price = EndOfRun(points.rbegin(), points.rend(), -1, rounding_mwh);
  }
  const auto rise = std::ranges::adjacent_find(points, [&](const BidPoint& a, const BidPoint& b) {
    return b.spot_trade_mwh > a.spot_trade_mwh + 10 * rounding_mwh;
  });
  curve.monotone = rise == points.end();
  if (!curve.monotone) {
    Warn(curve.warnings, "RISING_BIDS", "The site buys more as the price rises past ", rise->price,
         ", and an exchange takes no such curve. ",
         options.observation.node
             ? "The price also changes the agent's wealth or the final value."
             : "The price also changes the outlook: give observation.node to hold that fixed.");
  }
  const auto* cvar = std::get_if<CvarUtility>(&policy.site().agent.utility);
  if (cvar != nullptr && cvar->weight == 1) {
    Warn(curve.warnings, "ARBITRARY_BIDS",
         "With cvar.weight 1 the agent cares nothing for wealth above its tail, so parts of the "
         "curve are arbitrary, and Decide may differ between its points. Use a weight below 1.");
  }
  return curve;
}

}  // namespace storval
