#include "client/cli/training.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "client/cli/progress.h"
#include "client/cli/results.h"
#include "client/cli/text.h"
#include "core/base/status.h"

namespace storval::cli {
namespace {

constexpr double kDefaultRelativeGap = 0.001;

// Empty if the call fails: it serves only what is shown.
v1::Valuation WithRequest(const Client& client, const std::string& id) {
  v1::GetValuationRequest request;
  request.set_valuation_id(id);
  request.set_include_request(true);
  return client.GetValuation(request).value_or(v1::Valuation());
}

v1::Solver SolverOf(const Client& client, const std::string& id) {
  const v1::Valuation valuation = WithRequest(client, id);
  return valuation.has_request() ? valuation.request().solver()
                                 : valuation.control_request().solver();
}

// The solver stops at whichever of its limits comes first. A gap closes about geometrically.
double ShareDone(const v1::ValueResponse::Iteration& progress, std::optional<double> gap,
                 const v1::Solver& solver) {
  const double goal = solver.has_relative_gap() ? solver.relative_gap() : kDefaultRelativeGap;
  double share = gap && *gap > 0 && goal > 0 && goal < 1 ? std::log(*gap) / std::log(goal) : 0;
  if (solver.max_iterations() > 0) {
    share = std::max(share, 1.0 * progress.iteration() / solver.max_iterations());
  }
  if (solver.time_limit().seconds() > 0) {
    share = std::max(share, 1.0 * progress.elapsed().seconds() / solver.time_limit().seconds());
  }
  return share;
}

void ShowProgress(const v1::Valuation& valuation, const v1::Solver& solver, ProgressBar& bar) {
  if (valuation.state() != v1::Valuation::RUNNING || !valuation.has_progress()) {
    bar.Update(absl::AsciiStrToLower(v1::Valuation::State_Name(valuation.state())), std::nullopt);
    return;
  }
  const auto& progress = valuation.progress();
  const double lower = progress.lower_bound();
  const double upper = progress.upper_bound();
  std::string label = absl::StrCat("iteration ", progress.iteration());
  std::optional<double> gap;
  if (progress.has_lower_bound() && progress.has_upper_bound()) {
    gap = RelativeGap(lower, upper, (lower + upper) / 2);
    absl::StrAppend(&label, gap ? ", gap " + Percent(*gap) : "", ": ", Money(lower), " to ",
                    Money(upper));
  }
  bar.Update(label, ShareDone(progress, gap, solver));
}

// An id has no slash.
bool NamesAFile(const std::string& word) {
  return word == "-" || absl::StrContains(word, '/') || absl::EndsWithIgnoreCase(word, ".json");
}

}  // namespace

absl::StatusOr<v1::Valuation> FollowValuation(const Client& client, const std::string& id) {
  ProgressBar bar("waiting");
  if (!bar.visible()) return client.WatchValuation(id);
  const v1::Solver solver = SolverOf(client, id);
  return client.WatchValuation(id, [&](const v1::Valuation& valuation) {
    ShowProgress(valuation, solver, bar);
    return true;
  });
}

std::string TimeZoneOf(const Client& client, const std::string& id) {
  return WithRequest(client, id).request().horizon().time_zone();
}

TemporaryValuation::TemporaryValuation(const Client& client)
    : client_(client), on_interruption_([this] { Delete(); }) {}

TemporaryValuation::~TemporaryValuation() { Delete(); }

void TemporaryValuation::Delete() {
  const absl::MutexLock lock(&mutex_);
  // If this fails, the server's expiry removes it.
  if (!id_.empty()) client_.DeleteValuation(id_, {.timeout = absl::Seconds(10)}).IgnoreError();
  id_.clear();
}

absl::StatusOr<v1::Valuation> TemporaryValuation::Train(const v1::CreateValuationRequest& request) {
  v1::Valuation valuation;
  {
    const absl::MutexLock lock(&mutex_);
    STORVAL_ASSIGN_OR_RETURN(valuation, client_.CreateValuation(request));
    id_ = valuation.id();
  }
  absl::StatusOr<v1::Valuation> ended = FollowValuation(client_, valuation.id());
  OnInterruption::Yield();
  STORVAL_ASSIGN_OR_RETURN(valuation, std::move(ended));
  STORVAL_RETURN_IF_ERROR(Outcome(valuation));
  return valuation;
}

void PolicyOptions::Declare(Options& options) {
  const std::string help = "A valuation's id, or a request file (*.json) to train first.";
  if (kind_ == v1::Valuation::STORAGE) {
    request_.Declare(options, "VALUATION", help);
  } else {
    request_.DeclareWithoutPrices(options, "VALUATION", help);
  }
}

absl::StatusOr<Client> PolicyOptions::Prepare(Session& session, std::string* valuation_id) {
  if (!NamesAFile(request_.path())) {
    if (request_.changes_request()) {
      return FieldError(request_.path(), "a stored valuation cannot be changed; ",
                        "--set and the price options need a request file");
    }
    *valuation_id = request_.path();
    return session.Connect(StoreUse::kRead);
  }
  v1::CreateValuationRequest create;
  if (kind_ == v1::Valuation::STORAGE) {
    STORVAL_ASSIGN_OR_RETURN(*create.mutable_request(), request_.Load(session));
  } else {
    STORVAL_RETURN_IF_ERROR(request_.Read(create.mutable_control_request()));
  }
  STORVAL_ASSIGN_OR_RETURN(Client client, session.Connect());
  STORVAL_ASSIGN_OR_RETURN(const v1::Valuation trained, temporary_.emplace(client).Train(create));
  for (const std::string& warning : trained.result().warnings()) PrintWarning(warning);
  *valuation_id = trained.id();
  return client;
}

}  // namespace storval::cli
