#pragma once

#include "core/valuation/policy.h"

namespace storval {

// The state before the trade of `period`. What may be left
// out is filled in. Errors start with "state".
absl::StatusOr<SiteState> CompleteState(const Auctions& auctions, int period, bool wealth_matters,
                                        const GivenState& given);

// Fills in all that is missing, as if the site had rested since the start.
GivenState AssumeRest(const Auctions& auctions, int period, GivenState given);

// Of levels before `period` that lie outside their bounds.
void WarnOfLevels(const Site& site, int period, const SiteState& state, Warnings& warnings);

}  // namespace storval
