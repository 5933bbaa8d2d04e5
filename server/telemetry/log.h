#pragma once

#include <cstdint>
#include <initializer_list>
#include <utility>
#include <variant>

#include "absl/strings/string_view.h"

namespace storval::server {

enum class LogLevel { kDebug, kInfo, kWarning, kError, kOff };

// For the whole process. Until it is set, nothing is logged.
void SetLogLevel(LogLevel level);
bool IsLogged(LogLevel level);

// Writes one line of JSON to standard error. Thread-safe.
using LogField = std::pair<const char*, std::variant<absl::string_view, int64_t, double>>;
void Log(LogLevel level, const char* event, std::initializer_list<LogField> fields = {});

}  // namespace storval::server
