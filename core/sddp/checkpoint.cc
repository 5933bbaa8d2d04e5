#include "core/sddp/checkpoint.h"

#include <bit>
#include <cstring>
#include <string_view>

namespace storval {
namespace {

// A hash of all that a run's course depends on, but for its limits.
class Fingerprint {
 public:
  Fingerprint(const SddpTask& task, const SolverOptions& options) {
    Add(*task.problem);
    if (task.without) Add(*task.without);
    for (const int choice :
         {task.payment.state.value_or(-1), task.payment.state_without.value_or(-1),
          task.method ? static_cast<int>(*task.method) : -1}) {
      Add(choice);
    }
    for (const bool goal : {task.seller_price, task.cost, task.policy}) Add(goal);
    Add(task.payment.per_unit);
    Add(options.relative_gap);
    Add(options.absolute_gap.value_or(0));
    Add(std::bit_cast<double>(options.seed));
  }
  uint64_t value() const { return hash_; }

 private:
  // Raise it with any change to a Members() list.
  static constexpr uint64_t kLayout = 3;

  void Add(const ControlProblem& problem) {
    for (const double state : problem.initial_state) Add(state);
    Add(problem.risk.aversion);
    Add(problem.risk.wealth.value_or(-1));
    for (const Step& step : problem.steps) {
      for (const double probability : step.transitions->probabilities) Add(probability);
      for (const Step::Outcome& outcome : step.outcomes) Add(outcome.program);
    }
  }
  // The odd multiplier, 2^64 over the golden ratio, carries each bit up, and the rotation down.
  void Add(double number) {
    hash_ = std::rotl(hash_ ^ std::bit_cast<uint64_t>(number), 29) * 0x9e3779b97f4a7c15;
  }
  void Add(const Interval& range) {
    Add(range.lower);
    Add(range.upper);
  }
  void Add(const Program& program, const Program::Form& form) {
    Add(form.constant);
    for (const auto& terms : {program.StateTerms(form), program.ControlTerms(form)}) {
      Add(terms.size());
      for (const Term& term : terms) Add(Interval{1.0 * term.index, term.coefficient});
    }
  }
  void Add(const Program& program) {
    for (const Interval& bounds : program.bounds()) Add(bounds);
    for (const Program::Row& row : program.rows()) {
      Add(program, row.form);
      Add(row.range);
    }
    for (const Program::Form& form : program.next()) Add(program, form);
    Add(program, program.cost());
  }

  uint64_t hash_ = kLayout;
};

struct Sizer {
  void Length(auto& /*sequence*/) { size += sizeof(uint64_t); }
  void Bytes(const void* /*data*/, size_t count) { size += count; }

  size_t size = 0;
};

struct Saver {
  void Length(auto& sequence) {
    const uint64_t length = sequence.size();
    Bytes(&length, sizeof length);
  }
  void Bytes(const void* data, size_t count) {
    if (count > 0) bytes.append(static_cast<const char*>(data), count);
  }

  std::string bytes;
};

// The bytes have passed their checksum, so it only keeps within them.
struct Loader {
  void Length(auto& sequence) {
    uint64_t length = 0;
    Bytes(&length, sizeof length);
    ok = ok && length <= rest.size();
    if (ok) sequence.resize(length);
  }
  void Bytes(void* data, size_t count) {
    ok = ok && count <= rest.size();
    if (!ok || count == 0) return;
    std::memcpy(data, rest.data(), count);
    rest.remove_prefix(count);
  }

  std::string_view rest;
  bool ok = true;
};

uint64_t Checksum(std::string_view bytes) { return std::hash<std::string_view>()(bytes); }

}  // namespace

Checkpointer::Checkpointer(const SddpTask& task, const SolverOptions& options,
                           const RunContext& context)
    : context_(context), next_due_(context.Now() + context.checkpoint_interval) {
  if (context.on_checkpoint || !context.checkpoint.empty()) {
    fingerprint_ = Fingerprint(task, options).value();
  }
}

void Checkpointer::SaveIfDue(RunState& state) {
  if (!context_.on_checkpoint || context_.Now() < next_due_) return;
  Sizer sizer;
  state.Walk(sizer);
  Saver saver;
  saver.bytes.reserve(sizer.size + sizeof(uint64_t));  // Growing would take it twice over.
  state.Walk(saver);
  const uint64_t seal = fingerprint_ ^ Checksum(saver.bytes);
  saver.Bytes(&seal, sizeof seal);
  context_.on_checkpoint(std::move(saver.bytes));
  next_due_ = context_.Now() + context_.checkpoint_interval;
}

bool Checkpointer::Restore(RunState& state) const {
  Loader loader{context_.checkpoint};
  uint64_t seal = 0;
  if (loader.rest.size() < sizeof seal) return false;
  loader.rest.remove_suffix(sizeof seal);
  std::memcpy(&seal, context_.checkpoint.data() + loader.rest.size(), sizeof seal);
  if (seal != (fingerprint_ ^ Checksum(loader.rest))) return false;
  state.Walk(loader);
  return loader.ok && loader.rest.empty();
}

}  // namespace storval
