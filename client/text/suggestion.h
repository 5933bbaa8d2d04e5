#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace storval {

// `; did you mean "NAME"?` for the candidate that `word` is most likely a slip for, or "" if none
// is close. Thread-safe.
std::string DidYouMean(absl::string_view word, const std::vector<std::string>& candidates);

}  // namespace storval
