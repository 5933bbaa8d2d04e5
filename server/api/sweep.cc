#include "server/api/sweep.h"

#include "core/analysis/sweep.h"
#include "server/api/value.h"

namespace storval::api {

absl::Status Sweep(const v1::SweepRequest& request, const RunContext& context,
                   absl::FunctionRef<absl::Status(const v1::SweepResponse&)> emit) {
  if (!request.has_request()) return FieldError("request", "is required");
  STORVAL_ASSIGN_OR_RETURN(const ValuationRequest fixed,
                           Under("request", FromProto(request.request())));
  std::vector<SweepAxis> axes;
  for (const v1::SweepRequest::Axis& axis : request.axes()) {
    axes.push_back({axis.parameter(), VectorOf(axis.values())});
  }
  return storval::Sweep(fixed, axes, context, [&](const SweepPoint& point) {
    v1::SweepResponse response;
    response.set_index(point.index);
    response.set_total_points(point.total_points);
    CopyInto(point.values, response.mutable_values());
    if (point.result.ok()) {
      *response.mutable_result() = ToProto(*point.result);
      response.mutable_result()->clear_history();
    } else {
      response.set_error(std::string{point.result.status().message()});
    }
    return emit(response);
  });
}

}  // namespace storval::api
