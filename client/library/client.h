#pragma once

#include <functional>
#include <memory>
#include <stop_token>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "storval/v1/service.pb.h"

namespace grpc {
class Channel;
}

namespace storval {

// How to reach a server. Certificates and keys are PEM text, not file names.
struct ClientOptions {
  // "host:port", or any other gRPC target. Calls take turns among its addresses.
  std::string address;
  // Implied by any of the three fields below.
  bool tls = false;
  // Whom to trust. Default: the system's authorities.
  std::string ca_certificates;
  // For mutual TLS: both or neither.
  std::string client_certificate;
  std::string client_key;
  // Sent with every call as "authorization: Bearer ...".
  std::string token;
  // A token leaves this machine without TLS only if this is set, as behind a service mesh.
  bool allow_plaintext_token = false;
  // For calls that name no timeout of their own.
  absl::Duration timeout = absl::InfiniteDuration();
};

struct CallOptions {
  // When it has passed, the server stops computing and the call gives DEADLINE_EXCEEDED.
  // Zero means the client's timeout.
  absl::Duration timeout;
  // A stop request, from any thread, ends the call with CANCELLED.
  std::stop_token stop;
};

// A connection to a storval server: one blocking method for each RPC of storval.v1's
// ValuationService, giving the server's status code and message on failure.
//
// Thread-safe. Copies are cheap and share the connection, which is opened by the first call and
// opened again when it breaks.
class Client {
 public:
  // Called on the calling thread for each message of a stream. Returning false ends the stream.
  template <typename Message>
  using Receiver = std::function<bool(const Message&)>;

  // Fails only for options that cannot work: an absent server shows as UNAVAILABLE in a call.
  static absl::StatusOr<Client> Connect(const ClientOptions& options);
  // Over a channel of the caller's making.
  explicit Client(const std::shared_ptr<grpc::Channel>& channel, std::string token = "",
                  absl::Duration timeout = absl::InfiniteDuration());

  absl::StatusOr<v1::ValueResponse> Value(const v1::ValueRequest& request,
                                          const CallOptions& call = {}) const;
  absl::StatusOr<v1::SolveControlResponse> SolveControl(const v1::SolveControlRequest& request,
                                                        const CallOptions& call = {}) const;

  absl::StatusOr<v1::Valuation> CreateValuation(const v1::CreateValuationRequest& request,
                                                const CallOptions& call = {}) const;
  absl::StatusOr<v1::Valuation> GetValuation(const v1::GetValuationRequest& request,
                                             const CallOptions& call = {}) const;
  absl::StatusOr<v1::Valuation> GetValuation(const std::string& id,
                                             const CallOptions& call = {}) const;
  absl::StatusOr<v1::ListValuationsResponse> ListValuations(
      const v1::ListValuationsRequest& request, const CallOptions& call = {}) const;
  // Follows a valuation until it has ended, or `receiver` returns false, and gives the last that
  // was seen of it, which may be FAILED or CANCELLED. If the server goes away meanwhile, it is
  // given a minute to come back.
  absl::StatusOr<v1::Valuation> WatchValuation(const std::string& id,
                                               const Receiver<v1::Valuation>& receiver = nullptr,
                                               const CallOptions& call = {}) const;
  absl::StatusOr<v1::Valuation> CancelValuation(const std::string& id,
                                                const CallOptions& call = {}) const;
  absl::Status DeleteValuation(const std::string& id, const CallOptions& call = {}) const;

  absl::StatusOr<v1::DecideResponse> Decide(const v1::DecideRequest& request,
                                            const CallOptions& call = {}) const;
  absl::StatusOr<v1::DecideControlResponse> DecideControl(const v1::DecideControlRequest& request,
                                                          const CallOptions& call = {}) const;
  absl::StatusOr<v1::SimulateResponse> Simulate(const v1::SimulateRequest& request,
                                                const CallOptions& call = {}) const;
  absl::StatusOr<v1::BidsResponse> Bids(const v1::BidsRequest& request,
                                        const CallOptions& call = {}) const;
  absl::StatusOr<v1::HedgesResponse> Hedges(const v1::HedgesRequest& request,
                                            const CallOptions& call = {}) const;
  absl::StatusOr<v1::ValueFunctionsResponse> ValueFunctions(
      const v1::ValueFunctionsRequest& request, const CallOptions& call = {}) const;
  absl::Status Sweep(const v1::SweepRequest& request, const Receiver<v1::SweepResponse>& receiver,
                     const CallOptions& call = {}) const;

  absl::StatusOr<v1::CalibrateResponse> Calibrate(const v1::CalibrateRequest& request,
                                                  const CallOptions& call = {}) const;
  absl::StatusOr<v1::BacktestResponse> Backtest(const v1::BacktestRequest& request,
                                                const CallOptions& call = {}) const;
  absl::StatusOr<v1::PlanResponse> Plan(const v1::PlanRequest& request,
                                        const CallOptions& call = {}) const;

 private:
  class Connection;
  std::shared_ptr<const Connection> connection_;
};

// OK for a valuation that has SUCCEEDED; else its stored error, or why it has no result.
absl::Status Outcome(const v1::Valuation& valuation);

}  // namespace storval
