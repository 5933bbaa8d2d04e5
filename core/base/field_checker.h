#pragma once

#include <limits>
#include <optional>
#include <span>
#include <string>

#include "core/base/status.h"

namespace storval {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

// No input may be larger than this, so that products of a few inputs stay far from overflow.
inline constexpr double kLargestInput = 1e15;

// The values that a field may take. NaN lies in no range.
struct Range {
  double low = -kLargestInput;
  double high = kLargestInput;
  bool low_open = false;
  bool high_open = false;

  bool Contains(double value) const {
    return (low_open ? value > low : value >= low) && (high_open ? value < high : value <= high);
  }
};

inline constexpr Range kAnyNumber{};
inline constexpr Range kNotNegative{.low = 0};
inline constexpr Range kPositive{.low = 0, .low_open = true};
inline constexpr Range kShare{.low = 0, .high = 1};
inline constexpr Range kPositiveShare{.low = 0, .high = 1, .low_open = true};

// Checks the fields of one message and keeps the first failure, with its path, value and rule.
class FieldChecker {
 public:
  // `path` is the message's own, such as "storages[0]"; empty at the top.
  explicit FieldChecker(std::string path = "") : path_(std::move(path)) {}

  void Number(absl::string_view field, double value, const Range& range);
  void Number(absl::string_view field, std::optional<double> value, const Range& range);
  void Numbers(absl::string_view field, std::span<const double> values, const Range& range);
  // One value for each period.
  void Series(absl::string_view field, std::span<const double> values, int periods,
              const Range& range);
  // The same, or no values at all.
  void OptionalSeries(absl::string_view field, std::span<const double> values, int periods,
                      const Range& range);

  template <typename... Parts>
  void Require(bool holds, absl::string_view field, const Parts&... explanation) {
    if (!holds && ok()) status_ = FieldError(Path(field), explanation...);
  }

  bool ok() const { return status_.ok(); }
  const absl::Status& status() const { return status_; }
  std::string Path(absl::string_view field) const;

 private:
  std::string path_;
  absl::Status status_;
};

// "field[index]".
std::string Indexed(absl::string_view field, int index);

}  // namespace storval
