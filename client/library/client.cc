#include "client/library/client.h"

#include <grpcpp/client_context.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "absl/time/clock.h"
#include "storval/v1/service.grpc.pb.h"

namespace storval {
namespace {

using Stub = v1::ValuationService::Stub;

constexpr absl::Duration kWatchPatience = absl::Minutes(1);
constexpr absl::Duration kWatchRetryPause = absl::Milliseconds(250);

// Longer than the 5 s that the server allows between pings.
constexpr int kKeepaliveMs = 15'000;

// Calls take turns among the addresses of the server's name. Those that are cheap and change
// nothing are tried again, as one can meet a replica just as it goes. The Python client does the
// same.
constexpr char kServiceConfig[] = R"({
  "loadBalancingConfig": [{"round_robin": {}}],
  "methodConfig": [{
    "name": [{"service": "storval.v1.ValuationService", "method": "Decide"},
             {"service": "storval.v1.ValuationService", "method": "DecideControl"},
             {"service": "storval.v1.ValuationService", "method": "GetValuation"},
             {"service": "storval.v1.ValuationService", "method": "ListValuations"}],
    "retryPolicy": {"maxAttempts": 3, "initialBackoff": "0.02s", "maxBackoff": "0.1s",
                    "backoffMultiplier": 5, "retryableStatusCodes": ["UNAVAILABLE", "CANCELLED"]}}],
  "retryThrottling": {"maxTokens": 10, "tokenRatio": 0.1}})";

absl::Status FromGrpc(const grpc::Status& status) {
  return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
}

bool IsOnThisMachine(absl::string_view address) {
  if (absl::StartsWith(address, "unix:")) return true;
  absl::ConsumePrefix(&address, "dns:///");
  const absl::string_view host = address.substr(0, address.rfind(':'));
  return host == "localhost" || host == "[::1]" ||
         (absl::StartsWith(host, "127.") &&
          host.find_first_not_of("0123456789.") == absl::string_view::npos);
}

bool HasEnded(const v1::Valuation& valuation) {
  return valuation.state() == v1::Valuation::SUCCEEDED ||
         valuation.state() == v1::Valuation::FAILED ||
         valuation.state() == v1::Valuation::CANCELLED;
}

template <typename Request>
Request About(const std::string& id) {
  Request request;
  request.set_valuation_id(id);
  return request;
}

}  // namespace

class Client::Connection {
 public:
  Connection(const std::shared_ptr<grpc::Channel>& channel, std::string token,
             absl::Duration timeout)
      : stub_(v1::ValuationService::NewStub(channel)),
        token_(std::move(token)),
        timeout_(timeout) {}

  absl::Time Deadline(const CallOptions& call) const {
    return absl::Now() + (call.timeout == absl::ZeroDuration() ? timeout_ : call.timeout);
  }

  template <typename Request, typename Response>
  absl::StatusOr<Response> Call(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                             Response*),
                                const Request& request, const CallOptions& call) const {
    Response response;
    const absl::Status status = Run(Deadline(call), call.stop, [&](grpc::ClientContext& context) {
      return (*stub_.*method)(&context, request, &response);
    });
    if (!status.ok()) return status;
    return response;
  }

  template <typename Request, typename Response>
  absl::Status Stream(std::unique_ptr<grpc::ClientReader<Response>> (Stub::*method)(
                          grpc::ClientContext*, const Request&),
                      const Request& request, const Receiver<Response>& receiver,
                      absl::Time deadline, const std::stop_token& stop) const {
    return Run(deadline, stop, [&](grpc::ClientContext& context) {
      const auto reader = (*stub_.*method)(&context, request);
      bool wanted = true;
      // Finish waits for ever unless all that has arrived is read.
      for (Response message; reader->Read(&message);) {
        if (wanted && !receiver(message)) {
          wanted = false;
          context.TryCancel();
        }
      }
      const grpc::Status status = reader->Finish();
      return wanted ? status : grpc::Status::OK;
    });
  }

 private:
  absl::Status Run(absl::Time deadline, const std::stop_token& stop,
                   const std::function<grpc::Status(grpc::ClientContext&)>& call) const {
    grpc::ClientContext context;
    if (deadline != absl::InfiniteFuture()) context.set_deadline(absl::ToChronoTime(deadline));
    if (!token_.empty()) context.AddMetadata("authorization", "Bearer " + token_);
    const std::stop_callback cancel(stop, [&context] { context.TryCancel(); });
    return FromGrpc(call(context));
  }

  std::unique_ptr<Stub> stub_;
  std::string token_;
  absl::Duration timeout_;
};

absl::StatusOr<Client> Client::Connect(const ClientOptions& options) {
  if (options.address.empty() || absl::StartsWith(options.address, "http:/") ||
      absl::StartsWith(options.address, "https:/")) {
    return absl::InvalidArgumentError("the server's address must read HOST:PORT");
  }
  if (options.client_certificate.empty() != options.client_key.empty()) {
    return absl::InvalidArgumentError("a client certificate and its key go together");
  }
  for (const std::string* pem :
       {&options.ca_certificates, &options.client_certificate, &options.client_key}) {
    if (!pem->empty() && !absl::StrContains(*pem, "-----BEGIN ")) {
      return absl::InvalidArgumentError("certificates and keys must be in PEM form");
    }
  }
  // gRPC aborts on a header that it cannot send.
  if (!std::all_of(options.token.begin(), options.token.end(), absl::ascii_isgraph)) {
    return absl::InvalidArgumentError("the token must be one word of printable ASCII");
  }
  const bool tls = options.tls || !options.ca_certificates.empty() || !options.client_key.empty();
  const bool local = IsOnThisMachine(options.address);
  if (!options.token.empty() && !tls && !local && !options.allow_plaintext_token) {
    return absl::InvalidArgumentError(
        absl::StrCat("the token would travel to ", options.address,
                     " unencrypted: use TLS, or allow a plaintext token"));
  }

  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 5000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMs);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepaliveMs);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);  // A long call sends nothing else.
  // A rolling update can replace every address within gRPC's default of 30 s.
  arguments.SetInt(GRPC_ARG_DNS_MIN_TIME_BETWEEN_RESOLUTIONS_MS, 1000);
  arguments.SetServiceConfigJSON(kServiceConfig);
  if (local) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  const auto credentials =
      tls ? grpc::SslCredentials({.pem_root_certs = options.ca_certificates,
                                  .pem_private_key = options.client_key,
                                  .pem_cert_chain = options.client_certificate})
          : grpc::InsecureChannelCredentials();
  return Client(grpc::CreateCustomChannel(options.address, credentials, arguments), options.token,
                options.timeout);
}

Client::Client(const std::shared_ptr<grpc::Channel>& channel, std::string token,
               absl::Duration timeout)
    : connection_(std::make_shared<Connection>(channel, std::move(token), timeout)) {}

absl::StatusOr<v1::ValueResponse> Client::Value(const v1::ValueRequest& request,
                                                const CallOptions& call) const {
  return connection_->Call(&Stub::Value, request, call);
}

absl::StatusOr<v1::SolveControlResponse> Client::SolveControl(
    const v1::SolveControlRequest& request, const CallOptions& call) const {
  return connection_->Call(&Stub::SolveControl, request, call);
}

absl::StatusOr<v1::ListValuationsResponse> Client::ListValuations(
    const v1::ListValuationsRequest& request, const CallOptions& call) const {
  return connection_->Call(&Stub::ListValuations, request, call);
}

absl::StatusOr<v1::DecideResponse> Client::Decide(const v1::DecideRequest& request,
                                                  const CallOptions& call) const {
  return connection_->Call(&Stub::Decide, request, call);
}

absl::StatusOr<v1::DecideControlResponse> Client::DecideControl(
    const v1::DecideControlRequest& request, const CallOptions& call) const {
  return connection_->Call(&Stub::DecideControl, request, call);
}

absl::StatusOr<v1::SimulateResponse> Client::Simulate(const v1::SimulateRequest& request,
                                                      const CallOptions& call) const {
  return connection_->Call(&Stub::Simulate, request, call);
}

absl::StatusOr<v1::BidsResponse> Client::Bids(const v1::BidsRequest& request,
                                              const CallOptions& call) const {
  return connection_->Call(&Stub::Bids, request, call);
}

absl::StatusOr<v1::HedgesResponse> Client::Hedges(const v1::HedgesRequest& request,
                                                  const CallOptions& call) const {
  return connection_->Call(&Stub::Hedges, request, call);
}

absl::StatusOr<v1::ValueFunctionsResponse> Client::ValueFunctions(
    const v1::ValueFunctionsRequest& request, const CallOptions& call) const {
  return connection_->Call(&Stub::ValueFunctions, request, call);
}

absl::StatusOr<v1::CalibrateResponse> Client::Calibrate(const v1::CalibrateRequest& request,
                                                        const CallOptions& call) const {
  return connection_->Call(&Stub::Calibrate, request, call);
}

absl::StatusOr<v1::BacktestResponse> Client::Backtest(const v1::BacktestRequest& request,
                                                      const CallOptions& call) const {
  return connection_->Call(&Stub::Backtest, request, call);
}

absl::StatusOr<v1::PlanResponse> Client::Plan(const v1::PlanRequest& request,
                                              const CallOptions& call) const {
  return connection_->Call(&Stub::Plan, request, call);
}

absl::StatusOr<v1::Valuation> Client::CreateValuation(const v1::CreateValuationRequest& request,
                                                      const CallOptions& call) const {
  return connection_->Call(&Stub::CreateValuation, request, call);
}

absl::StatusOr<v1::Valuation> Client::GetValuation(const v1::GetValuationRequest& request,
                                                   const CallOptions& call) const {
  return connection_->Call(&Stub::GetValuation, request, call);
}

absl::StatusOr<v1::Valuation> Client::GetValuation(const std::string& id,
                                                   const CallOptions& call) const {
  return GetValuation(About<v1::GetValuationRequest>(id), call);
}

absl::StatusOr<v1::Valuation> Client::CancelValuation(const std::string& id,
                                                      const CallOptions& call) const {
  return connection_->Call(&Stub::CancelValuation, About<v1::CancelValuationRequest>(id), call);
}

absl::Status Client::DeleteValuation(const std::string& id, const CallOptions& call) const {
  return connection_->Call(&Stub::DeleteValuation, About<v1::DeleteValuationRequest>(id), call)
      .status();
}

absl::StatusOr<v1::Valuation> Client::WatchValuation(const std::string& id,
                                                     const Receiver<v1::Valuation>& receiver,
                                                     const CallOptions& call) const {
  const absl::Time deadline = connection_->Deadline(call);
  v1::Valuation last;
  bool heard = false;
  const Receiver<v1::Valuation> keep = [&](const v1::Valuation& valuation) {
    last = valuation;
    heard = true;
    return !receiver || receiver(valuation);
  };
  // A server that was never there is not waited for.
  absl::Time give_up = absl::InfinitePast();
  while (true) {
    const absl::Status status = connection_->Stream(
        &Stub::WatchValuation, About<v1::WatchValuationRequest>(id), keep, deadline, call.stop);
    if (status.ok() || HasEnded(last)) return last;
    if (std::exchange(heard, false)) give_up = absl::Now() + kWatchPatience;
    if (!absl::IsUnavailable(status) || absl::Now() > give_up) return status;
    absl::SleepFor(kWatchRetryPause);
  }
}

absl::Status Client::Sweep(const v1::SweepRequest& request,
                           const Receiver<v1::SweepResponse>& receiver,
                           const CallOptions& call) const {
  return connection_->Stream(&Stub::Sweep, request, receiver, connection_->Deadline(call),
                             call.stop);
}

absl::Status Outcome(const v1::Valuation& valuation) {
  if (valuation.state() == v1::Valuation::SUCCEEDED) return absl::OkStatus();
  if (valuation.error().code() != 0) {
    return {static_cast<absl::StatusCode>(valuation.error().code()), valuation.error().message()};
  }
  return {valuation.state() == v1::Valuation::CANCELLED ? absl::StatusCode::kCancelled
                                                        : absl::StatusCode::kFailedPrecondition,
          absl::StrCat("valuation ", valuation.id(), " is ",
                       v1::Valuation::State_Name(valuation.state()))};
}

}  // namespace storval
