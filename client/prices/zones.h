#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"

namespace storval::prices {

// Seconds east of UTC for "Z", "+01:00", "UTC-5" or "CEST".
std::optional<int> ParseUtcOffset(const std::string& text);

// The clocks that a heading such as "Time (CET)" may mean, the likeliest first. Publishers write
// "CET" or "GMT+1" both for a fixed offset and for a clock with summer time.
std::vector<absl::TimeZone> ZonesNamedIn(const std::string& heading);

// The offset without summer time, in the year of `time`.
int StandardOffset(const absl::TimeZone& zone, absl::Time time);

// "Europe/Berlin" or "UTC+10:00".
std::string ZoneName(const absl::TimeZone& zone);

}  // namespace storval::prices
