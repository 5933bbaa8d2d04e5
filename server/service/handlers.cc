#include "server/service/handlers.h"

#include "server/api/backtest.h"
#include "server/api/bids.h"
#include "server/api/calibrate.h"
#include "server/api/control.h"
#include "server/api/decide.h"
#include "server/api/hedges.h"
#include "server/api/message_checks.h"
#include "server/api/simulate.h"
#include "server/api/sweep.h"
#include "server/api/value_functions.h"
#include "server/jobs/system.h"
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

template <typename Message>
absl::Status Answer(absl::StatusOr<Message> answer, Message* response) {
  STORVAL_ASSIGN_OR_RETURN(*response, std::move(answer));
  return api::CheckFinite(*response);
}

template <typename Message>
absl::Status Send(const Message& message, grpc::ServerWriter<Message>* stream) {
  STORVAL_RETURN_IF_ERROR(api::CheckFinite(message));
  return stream->Write(message) ? absl::OkStatus() : absl::CancelledError("the caller has gone");
}

class Handlers final : public v1::ValuationService::Service {
 public:
  explicit Handlers(server::Service& service)
      : metrics_(service.metrics()), gate_(service.gate()), valuations_(service.valuations()) {}

  grpc::Status Value(Context* context, const v1::ValueRequest* request,
                     v1::ValueResponse* response) override {
    return Computing(context, request, [&](const std::string&, const RunContext& run) {
      STORVAL_ASSIGN_OR_RETURN(v1::Valuation outcome, Solve(Problem::From(*request), run));
      response->Swap(outcome.mutable_result());
      return absl::OkStatus();
    });
  }

  grpc::Status SolveControl(Context* context, const v1::SolveControlRequest* request,
                            v1::SolveControlResponse* response) override {
    return Computing(context, request, [&](const std::string&, const RunContext& run) {
      STORVAL_ASSIGN_OR_RETURN(v1::Valuation outcome, Solve(Problem::From(*request), run));
      response->Swap(outcome.mutable_control_result());
      return absl::OkStatus();
    });
  }

  grpc::Status CreateValuation(Context* context, const v1::CreateValuationRequest* request,
                               v1::Valuation* response) override {
    return Quick(context, request, [&](const std::string& caller) {
      return Answer(valuations_.Create(caller, *request), response);
    });
  }

  grpc::Status GetValuation(Context* context, const v1::GetValuationRequest* request,
                            v1::Valuation* response) override {
    return Quick(context, request, [&](const std::string& caller) {
      // Not through Answer: a control problem's request may hold infinite bounds.
      STORVAL_ASSIGN_OR_RETURN(*response, valuations_.Get(caller, *request));
      return absl::OkStatus();
    });
  }

  grpc::Status ListValuations(Context* context, const v1::ListValuationsRequest* request,
                              v1::ListValuationsResponse* response) override {
    return Quick(context, request, [&](const std::string& caller) {
      return Answer(valuations_.List(caller, *request), response);
    });
  }

  grpc::Status WatchValuation(Context* context, const v1::WatchValuationRequest* request,
                              grpc::ServerWriter<v1::Valuation>* stream) override {
    return Quick(context, request, [&](const std::string& caller) {
      STORVAL_ASSIGN_OR_RETURN(const Allowance::Share place, gate_.ReserveWatch());
      return valuations_.Watch(
          caller, request->valuation_id(),
          [&](const v1::Valuation& valuation) { return Send(valuation, stream); },
          [&] {
            STORVAL_RETURN_IF_ERROR(gate_.CheckOpen());
            return gate_.Interruption(*context);
          });
    });
  }

  grpc::Status CancelValuation(Context* context, const v1::CancelValuationRequest* request,
                               v1::Valuation* response) override {
    return Quick(context, request, [&](const std::string& caller) {
      return Answer(valuations_.Cancel(caller, request->valuation_id()), response);
    });
  }

  grpc::Status DeleteValuation(Context* context, const v1::DeleteValuationRequest* request,
                               v1::DeleteValuationResponse* /*response*/) override {
    return Quick(context, request, [&](const std::string& caller) {
      return valuations_.Delete(caller, request->valuation_id());
    });
  }

  grpc::Status Decide(Context* context, const v1::DecideRequest* request,
                      v1::DecideResponse* response) override {
    NoteUrgentCall();
    return Quick(context, request, [&](const std::string& caller) {
      STORVAL_ASSIGN_OR_RETURN(
          const AnyPolicy policy,
          valuations_.PolicyOf(caller, request->valuation_id(), v1::Valuation::STORAGE));
      return Answer(api::Decide(*policy.storage, *request), response);
    });
  }

  grpc::Status DecideControl(Context* context, const v1::DecideControlRequest* request,
                             v1::DecideControlResponse* response) override {
    NoteUrgentCall();
    return Quick(context, request, [&](const std::string& caller) {
      STORVAL_ASSIGN_OR_RETURN(
          const AnyPolicy policy,
          valuations_.PolicyOf(caller, request->valuation_id(), v1::Valuation::CONTROL));
      return Answer(api::DecideControl(*policy.control, *request), response);
    });
  }

  grpc::Status Simulate(Context* context, const v1::SimulateRequest* request,
                        v1::SimulateResponse* response) override {
    return OnPolicy(context, request, response, api::Simulate);
  }

  grpc::Status Bids(Context* context, const v1::BidsRequest* request,
                    v1::BidsResponse* response) override {
    return OnPolicy(context, request, response, api::Bids);
  }

  grpc::Status Hedges(Context* context, const v1::HedgesRequest* request,
                      v1::HedgesResponse* response) override {
    return OnPolicy(context, request, response, api::Hedges);
  }

  grpc::Status ValueFunctions(Context* context, const v1::ValueFunctionsRequest* request,
                              v1::ValueFunctionsResponse* response) override {
    return OnPolicy(context, request, response, api::ValueFunctions);
  }

  grpc::Status Sweep(Context* context, const v1::SweepRequest* request,
                     grpc::ServerWriter<v1::SweepResponse>* stream) override {
    return Computing(context, request, [&](const std::string&, const RunContext& run) {
      return api::Sweep(*request, run,
                        [&](const v1::SweepResponse& point) { return Send(point, stream); });
    });
  }

  grpc::Status Calibrate(Context* context, const v1::CalibrateRequest* request,
                         v1::CalibrateResponse* response) override {
    return Computing(context, request, [&](const std::string&, const RunContext& run) {
      return Answer(api::Calibrate(*request, run), response);
    });
  }

  grpc::Status Backtest(Context* context, const v1::BacktestRequest* request,
                        v1::BacktestResponse* response) override {
    return Computing(context, request, [&](const std::string&, const RunContext& run) {
      return Answer(api::Backtest(*request, run), response);
    });
  }

 private:
  grpc::Status Quick(Context* context, const google::protobuf::Message* request,
                     absl::FunctionRef<absl::Status(const std::string& caller)> handler) {
    return ToGrpc(gate_.Serve(*context, *request, handler));
  }

  grpc::Status Computing(
      Context* context, const google::protobuf::Message* request,
      absl::FunctionRef<absl::Status(const std::string& caller, const RunContext&)> handler) {
    return Quick(context, request, [&](const std::string& caller) {
      return gate_.Compute(*context, [&](const RunContext& run) { return handler(caller, run); });
    });
  }

  template <typename Request, typename Response>
  grpc::Status OnPolicy(Context* context, const Request* request, Response* response,
                        absl::StatusOr<Response> (*compute)(const Policy&, const Request&,
                                                            const RunContext&)) {
    return Computing(context, request, [&](const std::string& caller, const RunContext& run) {
      STORVAL_ASSIGN_OR_RETURN(
          const AnyPolicy policy,
          valuations_.PolicyOf(caller, request->valuation_id(), v1::Valuation::STORAGE));
      return Answer(compute(*policy.storage, *request, run), response);
    });
  }

  absl::StatusOr<v1::Valuation> Solve(const absl::StatusOr<std::unique_ptr<Problem>>& problem,
                                      const RunContext& run) {
    STORVAL_RETURN_IF_ERROR(problem.status());
    STORVAL_ASSIGN_OR_RETURN(const double bytes,
                             (*problem)->Admit(gate_.limits(), /*keep_policy=*/false));
    STORVAL_ASSIGN_OR_RETURN(const Allowance::Share memory, gate_.ReserveMemory(bytes));
    STORVAL_ASSIGN_OR_RETURN(Problem::Solution solution,
                             (*problem)->Solve(/*keep_policy=*/false, run, metrics_));
    return std::move(solution.outcome);
  }

  Metrics& metrics_;
  Gate& gate_;
  Valuations& valuations_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeHandlers(Service& service) {
  return std::make_unique<Handlers>(service);
}

}  // namespace storval::server
