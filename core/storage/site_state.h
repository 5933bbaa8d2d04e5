#pragma once

#include <bit>
#include <cstdint>
#include <limits>

#include "absl/container/inlined_vector.h"
#include "core/storage/controller.h"
#include "core/storage/site.h"

namespace storval {

// Where the site stands before period 1.
SiteState InitialStateOf(const Site& site);
// The reverse: has the site start from `state`, which has no open commitments.
void StartFrom(const SiteState& state, Site& site);

// Adds a period's discharges to the day's cycles, which start again at midnight.
void CountCycles(const Site& site, int period, const Dispatch& dispatch, SiteState& state);

// Equal for states that differ in their cash alone, or in their levels beyond `level_bits` bits.
using StateKey = absl::InlinedVector<double, 4>;
inline StateKey KeyOf(const SiteState& state,
                      int level_bits = std::numeric_limits<double>::digits) {
  // This names every member, so a new one does not compile until it is part of the key.
  const auto& [levels_mwh, cycles_used_today, committed_mw, committed_prices, cash, peak_mw,
               auction_mw] = state;
  const uint64_t last_bit = uint64_t{1} << (std::numeric_limits<double>::digits - level_bits);
  StateKey key;
  for (const double level : levels_mwh) {
    key.push_back(
        std::bit_cast<double>((std::bit_cast<uint64_t>(level) + last_bit / 2) & -last_bit));
  }
  for (const double cycles : cycles_used_today) key.push_back(cycles);
  for (const double mw : committed_mw) key.push_back(mw);
  for (const double price : committed_prices) key.push_back(price);
  if (peak_mw) key.push_back(*peak_mw);
  for (const std::vector<double>& mw : auction_mw) key.insert(key.end(), mw.begin(), mw.end());
  return key;
}

}  // namespace storval
