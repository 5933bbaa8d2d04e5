#include "client/cli/report_options.h"

#include "client/cli/text.h"
#include "client/text/text_file.h"
#include "core/base/status.h"

namespace storval::cli {

Option& ReportOptions::Declare(Options& options, const std::string& name) {
  options.Add("--currency", "NAME", "Labels the page's amounts, such as EUR.", &currency_);
  return options.Add(name, "PAGE.html", "Write one HTML page that opens offline.", &path_);
}

absl::Status ReportOptions::Write(report::Page page, const report::PageData& data) const {
  if (!wanted()) return absl::OkStatus();
  const absl::Status written = WriteFileBytes(path_, report::RenderPage(page, data, currency_));
  if (!written.ok()) return {written.code(), absl::StrCat(path_, ": ", written.message())};
  PrintNote("Wrote " + path_);
  return absl::OkStatus();
}

}  // namespace storval::cli
