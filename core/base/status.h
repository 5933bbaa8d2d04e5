#pragma once

#include <string_view>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

#define STORVAL_RETURN_IF_ERROR(expression)                                                      \
  do {                                                                                           \
    if (absl::Status storval_status = (expression); !storval_status.ok()) return storval_status; \
  } while (false)

#define STORVAL_JOIN_INNER(a, b) a##b
#define STORVAL_JOIN(a, b) STORVAL_JOIN_INNER(a, b)

// NOLINTBEGIN(bugprone-macro-parentheses): `target` may be a declaration.
#define STORVAL_ASSIGN_OR_RETURN(target, expression)                                          \
  auto STORVAL_JOIN(result_, __LINE__) = (expression);                                        \
  if (!STORVAL_JOIN(result_, __LINE__).ok()) return STORVAL_JOIN(result_, __LINE__).status(); \
  target = *std::move(STORVAL_JOIN(result_, __LINE__))
// NOLINTEND(bugprone-macro-parentheses)

namespace storval {

// INVALID_ARGUMENT that starts with the field's path, as the API promises.
template <typename... Parts>
absl::Status FieldError(absl::string_view path, const Parts&... explanation) {
  return absl::InvalidArgumentError(absl::StrCat(path, ": ", explanation...));
}

// Moves a FieldError under `parent`: "nodes: ..." becomes "discretization.nodes: ...".
inline absl::Status Within(absl::string_view parent, const absl::Status& status) {
  if (!absl::IsInvalidArgument(status)) return status;
  return absl::InvalidArgumentError(absl::StrCat(parent, ".", status.message()));
}

}  // namespace storval
