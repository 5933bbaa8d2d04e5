#pragma once

#include "core/storage/auction.h"
#include "core/storage/storage_period.h"

namespace storval {

// What reserves ask of a storage in one period. An `Energy` is a number, or an expression of a
// linear program. All members are energies at the grid's side; a power counts as that of the whole
// period. With charge c, discharge d, and the level at the period's start and at its end:
//
//   d - c + up.power <= most_discharge,           c - d + down.power <= most_charge,
//   lowest + up.energy / discharge_efficiency <= level <= highest - down.energy charge_efficiency.
template <typename Energy>
struct ReserveNeeds {
  struct Direction {
    Energy reserved = 0;  // What the connection keeps free.
    Energy power = 0;
    Energy energy = 0;
    Energy called = 0;  // Really given or taken, on top of d or c.
  };
  Direction up;
  Direction down;

  // `reserved` is the storage's share of the auction's MW, times the period's `hours`.
  void Add(const Auction& auction, const Energy& reserved, double hours) {
    const auto add = [&](Direction& direction) {
      direction.reserved += reserved;
      direction.power += auction.headroom_factor * reserved;
      direction.energy += absl::ToDoubleHours(auction.sustain) / hours * reserved;
      direction.called += auction.called_share * reserved;
    };
    if (auction.up()) add(up);
    if (auction.down()) add(down);
  }
};

// The lowest and highest level that reserves count from, at the end of a period from 0.
inline LevelRange ReserveLevels(const Storage& storage, int period) {
  if (period > 0) return {kMinMwh.At(storage, period), kCapacityMwh.At(storage, period)};
  return {std::min(storage.min_mwh, storage.initial_mwh),
          std::max(storage.capacity_mwh, storage.initial_mwh)};
}

}  // namespace storval
