#pragma once

#include "core/control/stopping.h"
#include "server/api/fields.h"
#include "storval/v1/value.pb.h"

namespace storval::api {

absl::StatusOr<SolverOptions> FromProto(const v1::Solver& proto);
v1::Solver ToProto(const SolverOptions& options);

v1::Solver::Engine ToProto(Engine engine);
v1::ValueResponse::BoundKind ToProto(BoundKind kind);
v1::ValueResponse::StopReason ToProto(StopReason reason);
v1::ValueResponse::Bracket ToProto(const Bracket& bracket);
// A bound that is not finite is left out.
v1::ValueResponse::Iteration ToProto(const Progress& progress);
// Thinned evenly to at most 500 entries, the first and the last among them.
google::protobuf::RepeatedPtrField<v1::ValueResponse::Iteration> ToProto(
    const std::vector<Progress>& history);

}  // namespace storval::api
