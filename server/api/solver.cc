#include "server/api/solver.h"

#include <algorithm>
#include <cmath>

namespace storval::api {

absl::StatusOr<SolverOptions> FromProto(const v1::Solver& proto) {
  SolverOptions options{
      .absolute_gap = OptionalOf(proto.has_absolute_gap(), proto.absolute_gap()),
      .max_iterations = OptionalOf(proto.has_max_iterations(), proto.max_iterations()),
      .seed = proto.seed()};
  if (!v1::Solver::Engine_IsValid(proto.engine())) {
    return UnknownEnumValue("engine", proto.engine());
  }
  if (proto.engine() == v1::Solver::LEVEL_DP) options.engine = Engine::kLevelDp;
  if (proto.engine() == v1::Solver::SDDP) options.engine = Engine::kSddp;
  if (proto.engine() == v1::Solver::BLOCKS) options.engine = Engine::kBlocks;
  if (proto.engine() == v1::Solver::TWO_SETTLEMENT) options.engine = Engine::kTwoSettlement;
  if (proto.has_relative_gap()) options.relative_gap = proto.relative_gap();
  if (proto.has_time_limit()) {
    STORVAL_ASSIGN_OR_RETURN(options.time_limit, ReadDuration("time_limit", proto.time_limit()));
  }
  return options;
}

v1::Solver ToProto(const SolverOptions& options) {
  v1::Solver proto;
  proto.set_engine(ToProto(options.engine));
  proto.set_relative_gap(options.relative_gap);
  if (options.absolute_gap) proto.set_absolute_gap(*options.absolute_gap);
  if (options.max_iterations) proto.set_max_iterations(*options.max_iterations);
  if (options.time_limit) *proto.mutable_time_limit() = ToProto(*options.time_limit);
  proto.set_seed(options.seed);
  return proto;
}

v1::Solver::Engine ToProto(Engine engine) {
  switch (engine) {
    case Engine::kAuto:
      return v1::Solver::AUTO;
    case Engine::kLevelDp:
      return v1::Solver::LEVEL_DP;
    case Engine::kSddp:
      return v1::Solver::SDDP;
    case Engine::kBlocks:
      return v1::Solver::BLOCKS;
    case Engine::kTwoSettlement:
      return v1::Solver::TWO_SETTLEMENT;
  }
  return v1::Solver::ENGINE_UNSPECIFIED;
}

v1::ValueResponse::BoundKind ToProto(BoundKind kind) {
  return kind == BoundKind::kProven ? v1::ValueResponse::PROVEN : v1::ValueResponse::STATISTICAL;
}

v1::ValueResponse::StopReason ToProto(StopReason reason) {
  switch (reason) {
    case StopReason::kGapReached:
      return v1::ValueResponse::GAP_REACHED;
    case StopReason::kIterationLimit:
      return v1::ValueResponse::ITERATION_LIMIT;
    case StopReason::kTimeLimit:
      return v1::ValueResponse::TIME_LIMIT;
    case StopReason::kPrecisionLimit:
      return v1::ValueResponse::PRECISION_LIMIT;
    case StopReason::kMemoryLimit:
      return v1::ValueResponse::MEMORY_LIMIT;
  }
  return v1::ValueResponse::STOP_REASON_UNSPECIFIED;
}

v1::ValueResponse::Bracket ToProto(const Bracket& bracket) {
  v1::ValueResponse::Bracket proto;
  proto.set_price(bracket.middle());
  proto.set_lower_bound(bracket.lower);
  proto.set_upper_bound(bracket.upper);
  return proto;
}

v1::ValueResponse::Iteration ToProto(const Progress& progress) {
  v1::ValueResponse::Iteration proto;
  proto.set_iteration(progress.iteration);
  if (progress.lower_bound && std::isfinite(*progress.lower_bound)) {
    proto.set_lower_bound(*progress.lower_bound);
  }
  if (progress.upper_bound && std::isfinite(*progress.upper_bound)) {
    proto.set_upper_bound(*progress.upper_bound);
  }
  *proto.mutable_elapsed() = ToProto(progress.elapsed);
  return proto;
}

google::protobuf::RepeatedPtrField<v1::ValueResponse::Iteration> ToProto(
    const std::vector<Progress>& history) {
  const size_t kept = std::min<size_t>(history.size(), 500);
  google::protobuf::RepeatedPtrField<v1::ValueResponse::Iteration> protos;
  for (size_t i = 0; i < kept; ++i) {
    protos.Add(ToProto(history[i == 0 ? 0 : i * (history.size() - 1) / (kept - 1)]));
  }
  return protos;
}

}  // namespace storval::api
