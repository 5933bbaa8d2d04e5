#pragma once

#include <memory>

#include "server/main/flags.h"
#include "server/service/authenticator.h"

namespace grpc {
class ServerCredentials;
}  // namespace grpc

namespace storval::server {

// Refuses flags that would let anyone in from beyond loopback, unless they say so.
absl::Status CheckExposure(const Flags& flags);

absl::StatusOr<std::shared_ptr<grpc::ServerCredentials>> ReadCredentials(const Flags& flags);

// Reads the tokens, if there is a file. It can be repeated while the server runs.
absl::Status Configure(const Flags& flags, Authenticator& authenticator);

}  // namespace storval::server
