#pragma once

#include "client/library/client.h"
#include "client/report/page.h"

namespace storval::cli {

// Runs the experiments of the paper's section 5, for Page::kPaper. docs/paper.md describes them.
// SDDP stops at a gap of 0.01% or after `sddp_iterations`.
absl::StatusOr<report::PageData> RunPaperExperiments(const Client& client, int sddp_iterations);

}  // namespace storval::cli
