#include "client/cli/request_options.h"

#include <functional>

#include "absl/strings/match.h"
#include "client/cli/doubts.h"
#include "client/cli/text.h"
#include "client/json/proto_json.h"
#include "core/base/status.h"

namespace storval::cli {
namespace {

bool ChangesSpotModel(const std::string& assignment) {
  return absl::StartsWith(assignment, "market.spot.");
}

}  // namespace

void RequestOptions::DeclareWithoutPrices(Options& options, const std::string& name,
                                          const std::string& help) {
  options.Positional(name, help, &path_);
  options.Add("--set", "PATH=VALUE", "Change a field of the file, such as solver.time_limit=10s.",
              &assignments_);
}

void RequestOptions::Declare(Options& options, const std::string& name, const std::string& help) {
  DeclareWithoutPrices(options, name, help);
  spot_model_.Declare(options);
}

bool RequestOptions::changes_request() const { return !assignments_.empty() || spot_model_.used(); }

absl::Status RequestOptions::Assign(absl::FunctionRef<bool(const std::string&)> chosen,
                                    google::protobuf::Message* message) const {
  for (const std::string& assignment : assignments_) {
    if (!chosen(assignment)) continue;
    const absl::Status status = ApplyAssignment(assignment, message);
    if (!status.ok()) return FieldError("--set", status.message());
  }
  return absl::OkStatus();
}

absl::Status RequestOptions::Read(google::protobuf::Message* message) const {
  if (spot_model_.used()) return FieldError(path_, "the price options do not apply to it");
  STORVAL_RETURN_IF_ERROR(ReadJsonFile(path_, message, PrintWarning));
  return Assign([](const std::string&) { return true; }, message);
}

absl::Status RequestOptions::ReadFile(v1::ValueRequest* request) const {
  return ReadJsonFile(path_, request, [&](absl::string_view warning) {
    AddDoubt("REQUEST_FILE", warning, request->mutable_doubts());
  });
}

absl::Status RequestOptions::Read(v1::ValueRequest* request) const {
  STORVAL_RETURN_IF_ERROR(ReadFile(request));
  return Assign([](const std::string&) { return true; }, request);
}

absl::StatusOr<v1::ValueRequest> RequestOptions::Load(Session& session) const {
  v1::ValueRequest request;
  STORVAL_RETURN_IF_ERROR(ReadFile(&request));
  // A fit depends on the horizon, and would overwrite a change to the spot model.
  STORVAL_RETURN_IF_ERROR(Assign(std::not_fn(ChangesSpotModel), &request));
  STORVAL_RETURN_IF_ERROR(spot_model_.Apply(session, request));
  STORVAL_RETURN_IF_ERROR(Assign(ChangesSpotModel, &request));
  const v1::Market& market = request.market();
  if (FirstAuctionWithoutPrices(market) && !market.spot().has_markov_chain() &&
      !market.spot().has_forecast_days()) {
    PrintNote(
        "An auction has no prices. Each takes the column of its name in a history, --prices FILE, "
        "or in published prices, --known-prices FILE.");
  } else if (!market.has_spot() && TradesSpot(market)) {
    PrintNote(
        "The request has no market.spot. To fit one to a history, give --prices FILE; for "
        "published prices, --known-prices FILE.");
  }
  return request;
}

}  // namespace storval::cli
