#include "server/jobs/signals.h"

namespace storval::server {

void Signal::Raise() {
  const std::lock_guard lock(mutex_);
  ++count_;
  raised_.notify_all();
}

uint64_t Signal::count() const {
  const std::lock_guard lock(mutex_);
  return count_;
}

void Signal::Await(uint64_t seen, absl::Duration timeout) const {
  std::unique_lock lock(mutex_);
  raised_.wait_for(lock, absl::ToChronoMicroseconds(timeout), [&] { return count_ != seen; });
}

Periodic::Periodic(absl::Duration interval, std::function<void()> task)
    : thread_([this, interval, task = std::move(task)](const std::stop_token& stop) {
        for (uint64_t seen = wake_.count(); !stop.stop_requested(); seen = wake_.count()) {
          task();
          wake_.Await(seen, interval);
        }
      }) {}

Periodic::~Periodic() {
  thread_.request_stop();
  wake_.Raise();
}

}  // namespace storval::server
