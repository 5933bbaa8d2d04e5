#pragma once

#include "core/storage/auctions.h"
#include "server/api/fields.h"
#include "storval/v1/decide.pb.h"

namespace storval::api {

v1::DecideResponse::Commitment ToProto(const Auctions& auctions, const Dispatch::Commitment& due);
// Once the gates after `period` have closed.
v1::Gate GateToProto(const Auctions& auctions, const Auctions::Entry& auction, int period);

// For a DecideResponse or a BidsResponse.
template <typename Response>
void WriteCommitments(const Auctions& auctions, int period,
                      const std::vector<Dispatch::Commitment>& commitments, Response& response) {
  for (const Dispatch::Commitment& due : commitments) {
    *response.add_commitments() = ToProto(auctions, due);
  }
  for (const Auctions::Entry& auction : auctions) {
    *response.add_gates() = GateToProto(auctions, auction, period);
  }
}

}  // namespace storval::api
