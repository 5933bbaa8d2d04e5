#pragma once

#include <string>

#include "server/jobs/problem.h"
#include "server/store/store.h"
#include "storval/v1/valuation.pb.h"

namespace storval::server {

// A valuation's request, progress and outcome are each stored as a v1::Valuation that has only
// that part, in protobuf's wire format.

// The valuation without its request and outcome. A `retention` of 0 means for ever.
v1::Valuation Summarize(const store::Record& record, absl::Duration retention);
// These add a part to `valuation`. DATA_LOSS if it is damaged.
absl::Status AddOutcome(const store::Record& record, v1::Valuation& valuation);
absl::Status AddRequest(store::Store& store, const store::Record& record, v1::Valuation& valuation);

absl::StatusOr<std::unique_ptr<Problem>> ReadProblem(store::Store& store,
                                                     const store::Record& record);

// The outcome of a valuation that failed.
v1::Valuation FailedWith(const absl::Status& error);
const std::string& NameOf(store::State state);

}  // namespace storval::server
