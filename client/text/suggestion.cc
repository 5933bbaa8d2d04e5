#include "client/text/suggestion.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"

namespace storval {
namespace {

std::string LettersAndDigits(absl::string_view word) {
  std::string kept;
  for (const char c : word.substr(0, 100)) {
    if (absl::ascii_isalnum(c)) kept += absl::ascii_tolower(c);
  }
  return kept;
}

int EditDistance(absl::string_view a, absl::string_view b) {
  std::vector<int> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    int diagonal = row[0]++;
    for (size_t j = 1; j <= b.size(); ++j) {
      const int above = row[j];
      row[j] = std::min({above + 1, row[j - 1] + 1, diagonal + (letter != b[j - 1])});
      diagonal = above;
    }
  }
  return row.back();
}

}  // namespace

std::string DidYouMean(absl::string_view word, const std::vector<std::string>& candidates) {
  const std::string typed = LettersAndDigits(word);
  const std::string* best = nullptr;
  std::pair<int, int> best_rank;
  for (const std::string& candidate : candidates) {
    const std::string name = LettersAndDigits(candidate);
    const int distance = EditDistance(typed, name);
    const bool close = distance <= std::max<int>(typed.size() >= 4 ? 2 : 0, typed.size() / 4) ||
                       (typed.size() >= 4 && absl::StrContains(name, typed));
    // A name that was cut short is likelier than two wrong letters.
    const std::pair rank(absl::StartsWith(name, typed) ? std::min(distance, 1) : distance,
                         distance);
    if (close && (!best || rank < best_rank)) {
      best = &candidate;
      best_rank = rank;
    }
  }
  return best ? absl::StrCat("; did you mean \"", *best, "\"?") : "";
}

}  // namespace storval
