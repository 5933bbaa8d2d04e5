#include "core/sddp/sddp.h"

#include <cmath>
#include <memory>

#include "core/sddp/checkpoint.h"
#include "core/sddp/search.h"

namespace storval {
namespace {

// Of the time limit, where a second search follows. The price is what was asked for, so gets more.
constexpr double kPriceTimeShare = 0.6;

Bracket Negated(const Bracket& bracket) { return {0 - bracket.upper, 0 - bracket.lower}; }

class SddpRun {
 public:
  SddpRun(const SddpTask& task, const SolverOptions& options, const RunContext& context)
      : task_(task), options_(options), context_(context), checkpointer_(task, options, context) {
    StartAfresh();
    if (!context.checkpoint.empty() && !checkpointer_.Restore(run_)) StartAfresh();
    start_ -= run_.paused_at;
  }

  absl::StatusOr<SddpResult> Solve() && {
    OptimalCost& with = *run_.with;
    if (run_.without) {
      STORVAL_RETURN_IF_ERROR(SolveForPrice());
    } else {
      STORVAL_ASSIGN_OR_RETURN(const Bracket gain, Search(with, nullptr, options_, 1, true));
      result_.cost = Negated(gain);
    }
    // Before the policy is explored, so that asking for one does not change them.
    if (task_.outputs) {
      STORVAL_ASSIGN_OR_RETURN(result_.outputs,
                               with.trainer().Outputs(task_.problem->initial_state));
    }
    if (task_.policy) {
      const bool converge = run_.stop_reason == StopReason::kGapReached;
      STORVAL_RETURN_IF_ERROR(
          with.trainer().Explore(task_.problem->initial_state, converge, task_.policy_replans));
    }
    // Even if the gap was met, the run has left out what it would have done with more memory.
    if (run_.memory->full()) run_.stop_reason = StopReason::kMemoryLimit;
    result_.price = run_.price;
    result_.report = {run_.bound_kind, run_.stop_reason, run_.iterations, std::move(run_.history)};
    for (const OptimalCost* cost : {&with, run_.without.get()}) {
      if (cost == nullptr) continue;
      result_.report.lp_solves += cost->trainer().solver().solves();
      result_.report.lp_recoveries += cost->trainer().solver().recoveries();
    }
    result_.cost_to_go = std::move(with.trainer()).TakeCostToGo();
    return std::move(result_);
  }

 private:
  void StartAfresh() {
    const auto make = [&](const ControlProblem& problem, std::optional<int> state,
                          const std::string& note) {
      run_.memory->AddProblem(problem);
      return std::make_unique<OptimalCost>(
          problem, task_.method.value_or(ChooseUpperBoundMethod(problem)), state,
          task_.payment.per_unit, note, options_.seed, *run_.memory, context_);
    };
    run_ = {};
    run_.memory = std::make_unique<MemoryMeter>(
        [this](MemoryMeter::Counter& counter) { run_.Walk(counter); }, context_);
    run_.with = make(*task_.problem, task_.payment.state, "");
    if (!task_.without) return;
    run_.without = make(*task_.without, task_.payment.state_without, task_.without_note);
  }

  absl::Duration Elapsed() const { return context_.Now() - start_; }

  void ReportProgress(const Bracket& payment) {
    const Bracket bracket = run_.without ? payment : Negated(payment);
    const auto known = [](double end) {
      return std::isfinite(end) ? std::optional(end) : std::nullopt;
    };
    const Progress& progress = run_.history.emplace_back(
        Progress{run_.iterations, known(bracket.lower), known(bracket.upper), Elapsed()});
    if (context_.on_progress) context_.on_progress(progress);
  }

  // May take `time_share` of the time that was left at its start.
  absl::StatusOr<Bracket> Search(OptimalCost& payer, OptimalCost* other, SolverOptions options,
                                 double time_share, bool reported) {
    if (run_.search.iterations == 0) run_.search_start = Elapsed();
    if (options.time_limit) {
      options.time_limit = (*options.time_limit - run_.search_start) * time_share;
    }
    const auto on_bracket = [&](const Bracket& payment) {
      if (reported) ReportProgress(payment);
    };
    const auto on_pause = [&] {
      run_.paused_at = Elapsed();
      checkpointer_.SaveIfDue(run_);
    };
    PaymentSearch search(payer, other, options, context_, start_ + run_.search_start, run_.search,
                         run_.iterations);
    STORVAL_ASSIGN_OR_RETURN(const PaymentSearch::Result found, search.Run({on_bracket, on_pause}));
    run_.search = {};
    run_.bound_kind = std::max(run_.bound_kind, found.kind);
    if (run_.stop_reason == StopReason::kGapReached) run_.stop_reason = found.stop_reason;
    return found.payment;
  }

  absl::Status SolveForPrice() {
    OptimalCost& with = *run_.with;
    const bool root = task_.payment.state.has_value();
    const bool second_search =
        root && (task_.seller_price || task_.cost || task_.policy || task_.outputs);
    if (!run_.price) {
      STORVAL_ASSIGN_OR_RETURN(run_.price, Search(with, run_.without.get(), options_,
                                                  second_search ? kPriceTimeShare : 1, true));
    }
    if (!root && task_.seller_price) result_.seller_price = run_.price;
    if (second_search) STORVAL_RETURN_IF_ERROR(SolveWithoutPayment(*run_.price));
    const OptimalCost::Bound upper = with.Upper();
    if (std::isfinite(upper.value)) {
      result_.cost = {std::min(with.Lower(), upper.value), std::max(with.Lower(), upper.value)};
    }
    return absl::OkStatus();
  }

  // The buyer's price is found at a start that has paid it. The seller, the cost and the policy
  // all start from the cash as it is.
  absl::Status SolveWithoutPayment(const Bracket& price) {
    if (task_.seller_price) {
      STORVAL_ASSIGN_OR_RETURN(const Bracket payment,
                               Search(*run_.without, run_.with.get(), options_, 1, false));
      result_.seller_price = Negated(payment);
      return absl::OkStatus();
    }
    SolverOptions options = options_;
    options.relative_gap = 0;
    options.absolute_gap = std::max(price.width(), options_.AllowedGap(price));
    const std::pair of_price(run_.bound_kind, run_.stop_reason);
    run_.with->AddPaymentsToCost();
    absl::Status status = Search(*run_.with, nullptr, options, 1, false).status();
    if (task_.cost) return status;
    // A policy can do without: an owner may need the cash that a negative price would bring.
    std::tie(run_.bound_kind, run_.stop_reason) = of_price;
    const bool unsolved = absl::IsInvalidArgument(status) || absl::IsResourceExhausted(status);
    return unsolved ? absl::OkStatus() : status;
  }

  const SddpTask& task_;
  const SolverOptions& options_;
  const RunContext& context_;
  absl::Time start_ = context_.Now();  // As if the run had never been interrupted.
  Checkpointer checkpointer_;
  RunState run_;
  SddpResult result_;
};

}  // namespace

absl::StatusOr<SddpResult> SolveWithSddp(const SddpTask& task, const SolverOptions& options,
                                         const RunContext& context) {
  return SddpRun(task, options, context).Solve();
}

}  // namespace storval
