#include "core/storage/day_ahead.h"

#include "core/base/field_checker.h"
#include "core/storage/auctions.h"

namespace storval {
namespace {

constexpr int kMostOpenCommitments = 400;  // Each is a state of SDDP.

}  // namespace

DayAheadSchedule::DayAheadSchedule(const Site& site)
    : AuctionSchedule(site.market.day_ahead
                          ? AuctionSchedule(site.horizon, TermsOf(*site.market.day_ahead),
                                            Closed::kIfGatePassed)
                          : AuctionSchedule()) {}

double CommitmentLimitMw(const Site& site) {
  return site.market.day_ahead ? site.market.day_ahead->limit_mw : 0;
}

double BookedMw(const Site& site, int period) {
  const std::optional<DayAhead>& market = site.market.day_ahead;
  return market && period <= market->committed_mw.size() ? market->committed_mw[period - 1] : 0;
}

std::vector<double> DayAheadPrices(const Site& site, const PriceChain& chain, int period, int node,
                                   PeriodRange due) {
  const double premium = site.market.day_ahead ? site.market.day_ahead->premium_per_mwh : 0;
  return ExpectedSpotPrices(chain, period, {{.node = node}}, due.first, due.last, premium);
}

std::vector<double> BookedPrices(const Site& site, const PriceChain& chain) {
  if (!site.market.day_ahead) return {};
  const int booked = site.market.day_ahead->committed_mw.size();
  return DayAheadPrices(site, chain, 0, 0, {1, booked});
}

absl::Status ValidateDayAhead(const Site& site) {
  if (!site.market.day_ahead) return absl::OkStatus();
  const DayAhead& market = *site.market.day_ahead;
  FieldChecker check("market.day_ahead");
  check.Number("block_periods", market.block_periods, kNotNegative);
  check.Require(market.gate_closure >= absl::ZeroDuration(), "gate_closure", "is ",
                absl::FormatDuration(market.gate_closure), ", must not be negative");
  check.Number("limit_mw", market.limit_mw, kNotNegative);
  check.Number("premium_per_mwh", market.premium_per_mwh, kAnyNumber);
  check.Require(market.committed_mw.size() <= site.horizon.periods, "committed_mw", "has ",
                market.committed_mw.size(), " values for ", site.horizon.periods, " periods");
  check.Numbers("committed_mw", market.committed_mw, kAnyNumber);
  STORVAL_RETURN_IF_ERROR(check.status());
  const DayAheadSchedule schedule(site);
  for (int period = 1; period <= site.horizon.periods; ++period) {
    const int open = schedule.OpenAt(period).size();
    check.Require(open <= kMostOpenCommitments, "block_periods", "with gate_closure leaves ", open,
                  " commitments open in period ", period, ", must leave at most ",
                  kMostOpenCommitments);
  }
  return check.status();
}

}  // namespace storval
