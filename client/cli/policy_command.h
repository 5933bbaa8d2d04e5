#pragma once

#include <string>

#include "client/cli/command.h"
#include "client/cli/field_options.h"
#include "client/cli/progress.h"
#include "client/cli/training.h"
#include "core/base/status.h"

namespace storval::cli {

// A command that puts one question to a trained policy.
template <typename Request, typename Response>
class PolicyCommand : public Command {
 public:
  using Method = absl::StatusOr<Response> (Client::*)(const Request&, const CallOptions&) const;

  explicit PolicyCommand(Method method, v1::Valuation::Kind kind = v1::Valuation::STORAGE)
      : method_(method), policy_(kind) {}

  void Declare(Options& options) final {
    fields_.Declare(options, Fields());
    DeclareOwn(options);
    fields_.DeclareInput(options, Request::descriptor()->name());
    policy_.Declare(options);
  }

  absl::Status Run(Session& session) final {
    Request request;
    STORVAL_RETURN_IF_ERROR(fields_.Fill(&request));
    STORVAL_RETURN_IF_ERROR(Complete(request));
    STORVAL_ASSIGN_OR_RETURN(const Client client,
                             policy_.Prepare(session, request.mutable_valuation_id()));
    const auto response = WithProgress(Help().name, [&] { return (client.*method_)(request, {}); });
    if (!response.ok()) return fields_.NameOption(response.status());
    session.Print(*response, [&] {
      if (ShowsTimes(*response)) time_zone_ = TimeZoneOf(client, request.valuation_id());
      return Describe(*response);
    });
    return absl::OkStatus();
  }

 protected:
  using Form = FieldOptions::Form;

  virtual std::vector<FieldOptions::Field> Fields() const = 0;
  // The options that are no plain field, such as those that shape the text.
  virtual void DeclareOwn(Options& /*options*/) {}
  // Applies them, and asks for what the text needs.
  virtual absl::Status Complete(Request& /*request*/) const { return absl::OkStatus(); }
  virtual std::string Describe(const Response& response) const = 0;
  // Whether Describe needs time_zone(), which costs another call.
  virtual bool ShowsTimes(const Response& /*response*/) const { return false; }
  const std::string& time_zone() const { return time_zone_; }

 private:
  std::string time_zone_;
  Method method_;
  FieldOptions fields_;
  PolicyOptions policy_;
};

}  // namespace storval::cli
