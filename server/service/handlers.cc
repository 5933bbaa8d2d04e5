#include "server/service/handlers.h"

#include <grpcpp/impl/service_type.h>
#include <grpcpp/support/method_handler.h>

#include <deque>

#include "server/api/backtest.h"
#include "server/api/bids.h"
#include "server/api/calibrate.h"
#include "server/api/control.h"
#include "server/api/decide.h"
#include "server/api/hedges.h"
#include "server/api/message_checks.h"
#include "server/api/plan.h"
#include "server/api/simulate.h"
#include "server/api/sweep.h"
#include "server/api/value_functions.h"
#include "server/jobs/system.h"
#include "server/sql/patience.h"
#include "storval/v1/service.grpc.pb.h"

namespace storval::server {
namespace {

using Context = grpc::ServerContext;

// Clients drop a call whose metadata pass 8 kB, and escaping can triple a message.
constexpr size_t kLongestErrorBytes = 2000;

grpc::Status ToGrpc(const absl::Status& status) {
  return {static_cast<grpc::StatusCode>(status.code()),
          std::string{status.message().substr(0, kLongestErrorBytes)}};
}

// An answer that rests on several solves has no stop reason to say that one was short of memory.
template <typename Response>
absl::StatusOr<Response> WarningOfMemory(
    const RunContext& run, absl::FunctionRef<absl::StatusOr<Response>(const RunContext&)> work) {
  std::atomic<bool> denied = false;
  RunContext watched = run;
  watched.reserve_memory = [&](double estimate) -> absl::StatusOr<MemoryShare> {
    STORVAL_ASSIGN_OR_RETURN(MemoryShare share, run.reserve_memory(estimate));
    return [&denied, share = std::move(share)](double bytes) {
      const bool grown = share(bytes);
      if (!grown) denied = true;
      return grown;
    };
  };
  STORVAL_ASSIGN_OR_RETURN(Response response, work(watched));
  if constexpr (requires { response.add_warnings(); }) {
    if (denied) {
      response.add_warnings(
          "A solve behind this answer stopped at the end of its memory, short of its gap.");
    }
  }
  return response;
}

// A call that the gate has let in.
template <typename Request, typename Response>
struct Call {
  // A method with one response gives it to Answer.
  absl::Status Send(const Response& response, grpc::WriteOptions options = {}) const {
    return stream.Write(response, options) ? absl::OkStatus()
                                           : absl::CancelledError("the caller has gone");
  }
  absl::Status SendFinite(const Response& response, grpc::WriteOptions options = {}) const {
    STORVAL_RETURN_IF_ERROR(api::CheckFinite(response));
    return Send(response, options);
  }
  absl::Status Answer(const absl::StatusOr<Response>& response) const {
    STORVAL_RETURN_IF_ERROR(response.status());
    return SendFinite(*response, grpc::WriteOptions().set_last_message());
  }

  const Context& context;
  const std::string& caller;
  const Request& request;
  grpc::ServerReaderWriter<Response, grpc::ByteBuffer>& stream;
};

class Handlers final : public grpc::Service {
 public:
  explicit Handlers(server::Service& service)
      : metrics_(service.metrics()), gate_(service.gate()), valuations_(service.valuations()) {
    AddSolves();
    AddValuations();
    AddDecision("Decide", v1::Valuation::STORAGE, &AnyPolicy::storage, api::Decide);
    AddDecision("DecideControl", v1::Valuation::CONTROL, &AnyPolicy::control, api::DecideControl);
    AddOnPolicy("Simulate", api::Simulate);
    AddOnPolicy("Bids", api::Bids);
    AddOnPolicy("Hedges", api::Hedges);
    AddOnPolicy("ValueFunctions", api::ValueFunctions);
    AddComputation("Calibrate", api::Calibrate);
    AddComputation("Backtest", api::Backtest);
    AddComputation("Plan", api::Plan);
  }

 private:
  void AddSolves() {
    Add<v1::ValueRequest, v1::ValueResponse>("Value", [this](const auto& call) {
      return Compute(call, [&](const RunContext& run) -> absl::StatusOr<v1::ValueResponse> {
        STORVAL_ASSIGN_OR_RETURN(v1::Valuation outcome, Solve(Problem::From(call.request), run));
        return std::move(*outcome.mutable_result());
      });
    });
    Add<v1::SolveControlRequest, v1::SolveControlResponse>("SolveControl", [this](
                                                                               const auto& call) {
      return Compute(call, [&](const RunContext& run) -> absl::StatusOr<v1::SolveControlResponse> {
        STORVAL_ASSIGN_OR_RETURN(v1::Valuation outcome, Solve(Problem::From(call.request), run));
        return std::move(*outcome.mutable_control_result());
      });
    });
    Add<v1::SweepRequest, v1::SweepResponse>("Sweep", [this](const auto& call) {
      return gate_.Compute(call.context, [&](const RunContext& run) {
        return api::Sweep(call.request, run,
                          [&](const v1::SweepResponse& point) { return call.SendFinite(point); });
      });
    });
  }

  void AddValuations() {
    Add<v1::CreateValuationRequest, v1::Valuation>("CreateValuation", [this](const auto& call) {
      return call.Answer(valuations_.Create(call.caller, call.request));
    });
    Add<v1::GetValuationRequest, v1::Valuation>("GetValuation", [this](const auto& call) {
      // Not through Answer: a control problem's request may hold infinite bounds.
      STORVAL_ASSIGN_OR_RETURN(const auto valuation, valuations_.Get(call.caller, call.request));
      return call.Send(valuation, grpc::WriteOptions().set_last_message());
    });
    Add<v1::ListValuationsRequest, v1::ListValuationsResponse>(
        "ListValuations", [this](const auto& call) {
          return call.Answer(valuations_.List(call.caller, call.request));
        });
    Add<v1::WatchValuationRequest, v1::Valuation>("WatchValuation", [this](const auto& call) {
      STORVAL_ASSIGN_OR_RETURN(const Allowance::Share place, gate_.ReserveWatch());
      const auto interruption = [&] {
        STORVAL_RETURN_IF_ERROR(gate_.CheckOpen());
        return gate_.Interruption(call.context);
      };
      const sql::Patience patience(interruption);  // It has a place of its own to wait in.
      return valuations_.Watch(
          call.caller, call.request.valuation_id(),
          [&](const v1::Valuation& valuation) { return call.SendFinite(valuation); }, interruption);
    });
    Add<v1::CancelValuationRequest, v1::Valuation>("CancelValuation", [this](const auto& call) {
      return call.Answer(valuations_.Cancel(call.caller, call.request.valuation_id()));
    });
    Add<v1::DeleteValuationRequest, v1::DeleteValuationResponse>(
        "DeleteValuation", [this](const auto& call) {
          STORVAL_RETURN_IF_ERROR(valuations_.Delete(call.caller, call.request.valuation_id()));
          return call.Answer(v1::DeleteValuationResponse());
        });
  }

  template <typename Kind, typename Request, typename Response>
  void AddDecision(const char* name, v1::Valuation::Kind kind,
                   std::shared_ptr<const Kind> AnyPolicy::*member,
                   absl::StatusOr<Response> (*decide)(const Kind&, const Request&)) {
    Add<Request, Response>(name, [this, kind, member, decide](const auto& call) {
      NoteUrgentCall();
      STORVAL_ASSIGN_OR_RETURN(
          const AnyPolicy policy,
          valuations_.PolicyOf(call.caller, call.request.valuation_id(), kind));
      return call.Answer(decide(*(policy.*member), call.request));
    });
  }

  template <typename Request, typename Response>
  void AddOnPolicy(const char* name,
                   absl::StatusOr<Response> (*compute)(const Policy&, const Request&,
                                                       const RunContext&)) {
    Add<Request, Response>(name, [this, compute](const auto& call) {
      // First, so that a call which waits for the store holds no computing place.
      STORVAL_ASSIGN_OR_RETURN(
          const AnyPolicy policy,
          valuations_.PolicyOf(call.caller, call.request.valuation_id(), v1::Valuation::STORAGE));
      return Compute(call, [&](const RunContext& run) {
        return WarningOfMemory<Response>(run, [&](const RunContext& watched) {
          return compute(*policy.storage, call.request, watched);
        });
      });
    });
  }

  template <typename Request, typename Response>
  void AddComputation(const char* name,
                      absl::StatusOr<Response> (*compute)(const Request&, const RunContext&)) {
    Add<Request, Response>(name, [this, compute](const auto& call) {
      return Compute(call, [&](const RunContext& run) {
        return WarningOfMemory<Response>(
            run, [&](const RunContext& watched) { return compute(call.request, watched); });
      });
    });
  }

  // To gRPC every method is a stream of bytes, as it would otherwise receive, inflate and parse a
  // request before anyone has looked at its token. Callers cannot tell the difference.
  template <typename Request, typename Response>
  void Add(const char* name, std::function<absl::Status(const Call<Request, Response>&)> handler) {
    using Stream = grpc::ServerReaderWriter<Response, grpc::ByteBuffer>;
    const auto serve = [this, handler = std::move(handler)](Context* context, Stream* stream) {
      Request request;
      return ToGrpc(gate_.Serve(
          *context, [&](grpc::ByteBuffer* bytes) { return stream->Read(bytes); }, request,
          [&](const std::string& caller) {
            return handler({*context, caller, request, *stream});
          }));
    };
    paths_.push_back(absl::StrCat("/", v1::ValuationService::service_full_name(), "/", name));
    AddMethod(new grpc::internal::RpcServiceMethod(
        paths_.back().c_str(), grpc::internal::RpcMethod::BIDI_STREAMING,
        new grpc::internal::TemplatedBidiStreamingHandler<Stream, false>(serve)));
  }

  // It answers afterwards, so that a slow reader holds no computing place.
  template <typename Request, typename Response, typename Work>
  absl::Status Compute(const Call<Request, Response>& call, const Work& work) {
    absl::StatusOr<Response> response;
    STORVAL_RETURN_IF_ERROR(gate_.Compute(call.context, [&](const RunContext& run) {
      response = work(run);
      return response.status();
    }));
    return call.Answer(response);
  }

  absl::StatusOr<v1::Valuation> Solve(const absl::StatusOr<std::unique_ptr<Problem>>& problem,
                                      const RunContext& run) {
    STORVAL_RETURN_IF_ERROR(problem.status());
    STORVAL_ASSIGN_OR_RETURN(const double bytes,
                             (*problem)->Admit(gate_.limits(), /*keep_policy=*/false));
    STORVAL_ASSIGN_OR_RETURN(const Allowance::Share admitted, gate_.AdmitEstimate(bytes));
    STORVAL_ASSIGN_OR_RETURN(const RunContext holding, run.Holding(bytes));
    STORVAL_ASSIGN_OR_RETURN(Problem::Solution solution,
                             (*problem)->Solve(/*keep_policy=*/false, holding, metrics_));
    return std::move(solution.outcome);
  }

  Metrics& metrics_;
  Gate& gate_;
  Valuations& valuations_;
  std::deque<std::string> paths_;  // gRPC points into them.
};

}  // namespace

std::unique_ptr<grpc::Service> MakeHandlers(Service& service) {
  return std::make_unique<Handlers>(service);
}

}  // namespace storval::server
