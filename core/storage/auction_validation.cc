#include <algorithm>

#include "absl/strings/ascii.h"
#include "core/base/field_checker.h"
#include "core/storage/auctions.h"
#include "core/storage/grid_terms.h"
#include "core/storage/reserves.h"

namespace storval {
namespace {

constexpr int kMostAuctions = 16;
constexpr int kMostNameBytes = 64;
constexpr absl::Duration kLongestWait = absl::Hours(24 * 3660);

void CheckDuration(absl::string_view field, absl::Duration value, absl::Duration most,
                   FieldChecker& check) {
  check.Require(value >= absl::ZeroDuration() && value <= most, field, "is ",
                absl::FormatDuration(value), ", must be from 0 to ", absl::FormatDuration(most));
}

void CheckName(const Site& site, int index, FieldChecker& check) {
  const std::vector<Auction>& auctions = site.market.auctions;
  const std::string& name = auctions[index].name;
  check.Require(!name.empty(), "name", "is required");
  check.Require(name.size() <= kMostNameBytes && std::ranges::none_of(name, absl::ascii_iscntrl),
                "name", "must be one line of at most ", kMostNameBytes, " bytes");
  const int first = std::ranges::find(auctions, name, &Auction::name) - auctions.begin();
  check.Require(first == index, "name", "is \"", name, "\", as is that of market.auctions[", first,
                "]; names must be unique");
  check.Require(std::ranges::count(kOtherIncomes, name) == 0 &&
                    !(site.market.day_ahead && name == kDayAheadName),
                "name", "is \"", name, "\", which names another part of the site's profit");
}

void CheckTimes(const Horizon& horizon, const Auction& auction, FieldChecker& check) {
  check.Number("block_periods", auction.block_periods, kNotNegative);
  CheckDuration("day_start", auction.day_start, absl::Hours(24) - absl::Seconds(1), check);
  CheckDuration("gate_closure", auction.gate_closure, kLongestWait, check);
  CheckDuration("results_delay", auction.results_delay, kLongestWait, check);
  CheckDuration("product_length", auction.product_length, std::max(absl::Hours(24), horizon.period),
                check);
  check.Require(auction.product_length % horizon.period == absl::ZeroDuration(), "product_length",
                "is ", absl::FormatDuration(auction.product_length), ", which periods of ",
                absl::FormatDuration(horizon.period), " do not divide");
  if (!check.ok() || auction.product_length <= horizon.period) return;
  const absl::CivilSecond start = absl::ToCivilSecond(horizon.start, horizon.time_zone);
  const absl::Duration into_day =
      absl::Seconds(start - absl::CivilSecond(absl::CivilDay(start))) - auction.day_start;
  check.Require(into_day % std::min(horizon.period, absl::Hours(1)) == absl::ZeroDuration(),
                "product_length", "gives slots that start within periods: horizon.start is ",
                absl::FormatCivilTime(start), " on the local clock");
}

void CheckProduct(const Auction& auction, FieldChecker& check) {
  const Auction plain;
  const auto only_for = [&](bool applies, const char* field, bool unset) {
    check.Require(applies || unset, field, "is set, but applies only to ",
                  auction.energy() ? "a reserve" : "the product ENERGY");
  };
  only_for(auction.energy(), "fee_per_mwh", auction.fee_per_mwh == 0);
  only_for(auction.energy(), "backed", auction.backed);
  only_for(!auction.energy(), "sustain", auction.sustain == plain.sustain);
  only_for(!auction.energy(), "headroom_factor", auction.headroom_factor == plain.headroom_factor);
  only_for(!auction.energy(), "called_share", auction.called_share == 0);
  only_for(!auction.energy(), "called_margin_per_mwh", auction.called_margin_per_mwh == 0);
  check.Number("fee_per_mwh", auction.fee_per_mwh, kNotNegative);
  check.Number("limit_mw", auction.limit_mw, kNotNegative);
  check.Number("min_bid_mw", auction.min_bid_mw, kNotNegative);
  check.Number("lot_mw", auction.lot_mw, kNotNegative);
  check.Require(auction.lot_mw == 0 || auction.lot_mw >= 1e-6, "lot_mw", "is ", auction.lot_mw,
                ", must be 0 or at least a watt");
  check.Require(auction.backed || auction.limit_mw, "limit_mw", "is required, as backed is false");
  CheckDuration("sustain", auction.sustain, kLongestWait, check);
  check.Number("called_share", auction.called_share, kShare);
  check.Number("headroom_factor", auction.headroom_factor,
               {.low = std::max(auction.called_share, 1e-3), .high = 1e3});
  check.Number("called_margin_per_mwh", auction.called_margin_per_mwh, kAnyNumber);
}

absl::Status CheckGates(const Auctions& auctions) {
  for (const Auctions::Entry& later : auctions) {
    for (int i = 0; i < later.index && later.terms.energy(); ++i) {
      const Auctions::Entry& other = auctions[i];
      if (!other.terms.energy()) continue;
      for (const AuctionSchedule::Block& block : later.schedule.blocks()) {
        const int first = block.periods.first;
        if (!other.schedule.committed().Contains(first)) continue;
        if (other.schedule.BlockOf(first).gate != block.gate) continue;
        return FieldError(later.Path() + ".gate_closure", "gives the same gate as ", other.Path(),
                          "; of two energy auctions, one must close first");
      }
    }
  }
  return absl::OkStatus();
}

// What one period's booked reserves need of all the storages together, at the least. The solver
// finds the bookings that fail only over several periods.
void CheckBookedReserves(const Site& site, int period, const ReserveNeeds<double>& needs,
                         FieldChecker& check) {
  double power_mw = 0;
  double room_up_mwh = 0;
  double room_down_mwh = 0;
  for (int i = 0; i < site.storage_count(); ++i) {
    const Storage& storage = site.StorageAt(i);
    power_mw += (storage.charge_mw + storage.discharge_mw) * storage.Availability(period);
    const LevelRange levels = ReserveLevels(storage, period - 1);
    const LevelRange start =
        period == 1 ? LevelRange{storage.initial_mwh, storage.initial_mwh} : levels;
    room_up_mwh += (start.high - levels.low) * storage.discharge_efficiency;
    room_down_mwh += (levels.high - start.low) / storage.charge_efficiency;
  }
  const auto require = [&](double needed, double there, const char* what) {
    check.Require(needed <= there * (1 + 1e-9), "committed_mw",
                  "cannot be held: the reserves booked for period ", period, " need ", needed, what,
                  ", and the site has ", there);
  };
  const GridTerms terms = GridTerms::At(site.market, period);
  require(needs.up.power + needs.down.power, power_mw, " MW of charge and discharge power");
  require(needs.up.reserved + needs.down.reserved, terms.import_limit_mw + terms.export_limit_mw,
          " MW of import and export limits");
  require(needs.up.energy, room_up_mwh, " MWh ready to give");
  require(needs.down.energy, room_down_mwh, " MWh of room to take");
}

absl::Status CheckBookings(const Site& site) {
  for (int period = 1; period <= site.horizon.periods; ++period) {
    ReserveNeeds<double> needs;
    bool any = false;
    for (int i = 0; i < site.market.auctions.size(); ++i) {
      const Auction& auction = site.market.auctions[i];
      any = any || period <= auction.committed_mw.size();
      if (auction.energy() || auction.BookedMw(period) == 0) continue;
      needs.Add(auction, auction.BookedMw(period), 1);
      FieldChecker check(Indexed("market.auctions", i));
      CheckBookedReserves(site, period, needs, check);
      STORVAL_RETURN_IF_ERROR(check.status());
    }
    if (!any) break;
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ValidateAuctions(const Site& site) {
  const int periods = site.horizon.periods;
  const std::vector<Auction>& auctions = site.market.auctions;
  FieldChecker market("market");
  market.Number("spot_limit_mw", site.market.spot_limit_mw, kNotNegative);
  market.Require(auctions.size() <= kMostAuctions, "auctions", "has ", auctions.size(),
                 " entries, must have at most ", kMostAuctions);
  STORVAL_RETURN_IF_ERROR(market.status());
  if (auctions.empty()) return absl::OkStatus();
  for (int i = 0; i < auctions.size(); ++i) {
    const Auction& auction = auctions[i];
    FieldChecker check(Indexed("market.auctions", i));
    CheckName(site, i, check);
    CheckTimes(site.horizon, auction, check);
    CheckProduct(auction, check);
    check.OptionalSeries("prices", auction.prices, periods, kAnyNumber);
    check.Require(auction.committed_mw.size() <= periods, "committed_mw", "has ",
                  auction.committed_mw.size(), " values for ", periods, " periods");
    check.Numbers("committed_mw", auction.committed_mw,
                  auction.energy() ? kAnyNumber : kNotNegative);
    STORVAL_RETURN_IF_ERROR(check.status());
  }
  STORVAL_RETURN_IF_ERROR(CheckBookings(site));
  const int for_energy = std::ranges::count_if(auctions, &Auction::energy);
  return for_energy + site.market.day_ahead.has_value() > 1 ? CheckGates(Auctions(site))
                                                            : absl::OkStatus();
}

}  // namespace storval
