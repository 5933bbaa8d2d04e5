#pragma once

#include <memory>

#include "server/service/service.h"

namespace storval::server {

// One handler for each RPC. They use gRPC's synchronous API: in gRPC 1.51 the callback API's
// threads sleep for 100 ms after every idle second, which an occasional Decide would wait out.
std::unique_ptr<grpc::Service> MakeHandlers(Service& service);

}  // namespace storval::server
