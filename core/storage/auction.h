#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"

namespace storval {

enum class Product { kEnergy, kReserveUp, kReserveDown, kReserveSymmetric };

// Mirrors the API's Auction message, which defines the fields.
struct Auction {
  std::string name;
  Product product = Product::kEnergy;
  int block_periods = 0;  // 0 for days.
  absl::Duration day_start;
  absl::Duration gate_closure;
  std::vector<double> committed_mw;
  absl::Duration product_length;  // 0 for a period.
  std::optional<double> limit_mw;
  bool backed = true;
  absl::Duration results_delay = absl::Hours(1);
  std::vector<double> prices;
  double fee_per_mwh = 0;
  absl::Duration sustain;
  double headroom_factor = 1;
  double called_share = 0;
  double called_margin_per_mwh = 0;
  double min_bid_mw = 0;
  double lot_mw = 0;

  bool energy() const { return product == Product::kEnergy; }
  bool up() const { return !energy() && product != Product::kReserveDown; }
  bool down() const { return !energy() && product != Product::kReserveUp; }
  bool has_lots() const { return min_bid_mw > 0 || lot_mw > 0; }
  // The smallest size other than 0 that keeps to both.
  double LeastBidMw() const {
    return lot_mw > 0 ? lot_mw * std::max(std::ceil(min_bid_mw / lot_mw - 1e-9), 1.0) : min_bid_mw;
  }
  double BookedMw(int period) const {
    return period <= std::ssize(committed_mw) ? committed_mw[period - 1] : 0;
  }
  // What one MW of a reserve gives in an hour, less what it takes.
  double net_called_share() const { return called_share * (up() - down()); }
  // What it earns in an hour: its price, and its calls.
  double ReserveIncome(double price, double spot_price) const {
    return price + net_called_share() * spot_price +
           called_share * (up() + down()) * called_margin_per_mwh;
  }
  bool operator==(const Auction&) const = default;
};

}  // namespace storval
