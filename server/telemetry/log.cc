#include "server/telemetry/log.h"

#include <atomic>
#include <cstdio>
#include <nlohmann/json.hpp>
#include <string>

#include "absl/time/clock.h"
#include "absl/time/time.h"

namespace storval::server {
namespace {

std::atomic<LogLevel> least_level = LogLevel::kOff;

}  // namespace

void SetLogLevel(LogLevel level) { least_level = level; }

bool IsLogged(LogLevel level) { return level >= least_level; }

void Log(LogLevel level, const char* event, std::initializer_list<LogField> fields) {
  if (!IsLogged(level)) return;
  constexpr const char* kNames[] = {"debug", "info", "warning", "error"};
  nlohmann::ordered_json entry;
  entry["time"] = absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::Now(), absl::UTCTimeZone());
  entry["level"] = kNames[static_cast<int>(level)];
  entry["event"] = event;
  for (const auto& [name, value] : fields) {
    if (const auto* text = std::get_if<absl::string_view>(&value)) {
      entry[name] = std::string{*text};
    } else if (const auto* whole = std::get_if<int64_t>(&value)) {
      entry[name] = *whole;
    } else {
      entry[name] = std::get<double>(value);
    }
  }
  const std::string line =
      entry.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) + "\n";
  std::fwrite(line.data(), 1, line.size(), stderr);
}

}  // namespace storval::server
