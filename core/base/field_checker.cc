#include "core/base/field_checker.h"

#include "absl/strings/str_format.h"

namespace storval {

void FieldChecker::Number(absl::string_view field, double value, const Range& range) {
  if (!ok() || range.Contains(value)) return;
  status_ = FieldError(Path(field), absl::StrFormat("is %.12g, must be in %c%.12g, %.12g%c", value,
                                                    range.low_open ? '(' : '[', range.low,
                                                    range.high, range.high_open ? ')' : ']'));
}

void FieldChecker::Number(absl::string_view field, std::optional<double> value,
                          const Range& range) {
  if (value) Number(field, *value, range);
}

void FieldChecker::Numbers(absl::string_view field, std::span<const double> values,
                           const Range& range) {
  for (int i = 0; i < values.size() && ok(); ++i) {
    if (!range.Contains(values[i])) Number(Indexed(field, i), values[i], range);
  }
}

void FieldChecker::Series(absl::string_view field, std::span<const double> values, int periods,
                          const Range& range) {
  Require(values.size() == periods, field, "has ", values.size(),
          " values, must have one for each of the ", periods, " periods");
  Numbers(field, values, range);
}

void FieldChecker::OptionalSeries(absl::string_view field, std::span<const double> values,
                                  int periods, const Range& range) {
  if (!values.empty()) Series(field, values, periods, range);
}

std::string FieldChecker::Path(absl::string_view field) const {
  return absl::StrCat(path_, path_.empty() || field.empty() ? "" : ".", field);
}

std::string Indexed(absl::string_view field, int index) {
  return absl::StrCat(field, "[", index, "]");
}

}  // namespace storval
