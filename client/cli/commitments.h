#pragma once

#include <string>

#include "storval/v1/decide.pb.h"

// What `decide` and `bids` say of the auctions, with times on the clock of `zone`.
namespace storval::cli {

using Commitments = google::protobuf::RepeatedPtrField<v1::DecideResponse::Commitment>;

// Each ends in an empty line, or is empty if there is nothing to say.
std::string DescribeCommitments(const Commitments& commitments, const std::string& zone);
std::string DescribeGates(const google::protobuf::RepeatedPtrField<v1::Gate>& gates,
                          const std::string& zone);

std::string CommitmentsCsv(const Commitments& commitments, const std::string& zone);

}  // namespace storval::cli
