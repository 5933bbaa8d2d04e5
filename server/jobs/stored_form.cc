#include "server/jobs/stored_form.h"

#include "server/api/fields.h"

namespace storval::server {
namespace {

absl::Status AddPart(const absl::StatusOr<std::string>& bytes, v1::Valuation& valuation) {
  STORVAL_RETURN_IF_ERROR(bytes.status());
  if (valuation.MergeFromString(*bytes)) return absl::OkStatus();
  return absl::DataLossError("store: the valuation's record cannot be parsed");
}

}  // namespace

v1::Valuation Summarize(const store::Record& record, absl::Duration retention) {
  v1::Valuation valuation;
  if (!valuation.ParseFromString(record.progress)) valuation.Clear();
  valuation.set_id(record.key.id);
  valuation.set_state(static_cast<v1::Valuation::State>(record.state));
  valuation.set_kind(static_cast<v1::Valuation::Kind>(record.kind));
  *valuation.mutable_create_time() = api::ToProto(record.create_time);
  if (record.start_time) *valuation.mutable_start_time() = api::ToProto(*record.start_time);
  if (record.end_time) *valuation.mutable_end_time() = api::ToProto(*record.end_time);
  if (record.end_time && retention > absl::ZeroDuration()) {
    *valuation.mutable_expire_time() = api::ToProto(*record.end_time + retention);
  }
  valuation.set_attempts(record.attempts);
  return valuation;
}

absl::Status AddOutcome(const store::Record& record, v1::Valuation& valuation) {
  return AddPart(record.outcome, valuation);
}

absl::Status AddRequest(store::Store& store, const store::Record& record,
                        v1::Valuation& valuation) {
  return AddPart(store.ReadRequest(record), valuation);
}

absl::StatusOr<std::unique_ptr<Problem>> ReadProblem(store::Store& store,
                                                     const store::Record& record) {
  v1::Valuation valuation;
  STORVAL_RETURN_IF_ERROR(AddRequest(store, record, valuation));
  return Problem::From(valuation);
}

v1::Valuation FailedWith(const absl::Status& error) {
  v1::Valuation outcome;
  outcome.mutable_error()->set_code(error.raw_code());
  outcome.mutable_error()->set_message(std::string{error.message()});
  return outcome;
}

const std::string& NameOf(store::State state) {
  return v1::Valuation::State_Name(static_cast<v1::Valuation::State>(state));
}

}  // namespace storval::server
