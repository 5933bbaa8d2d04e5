#include "client/report/page.h"

#include <array>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/json/proto_json.h"
#include "google/protobuf/wrappers.pb.h"

namespace storval::report {

PageData& PageData::Set(absl::string_view name, const google::protobuf::Message& message) {
  return SetJson(name, absl::StripAsciiWhitespace(ToJson(message, JsonLayout::kOneLine)));
}

PageData& PageData::Set(absl::string_view name, const std::vector<PageData>& list) {
  const auto append = [](std::string* text, const PageData& entry) { *text += entry.Json(); };
  return SetJson(name, absl::StrCat("[", absl::StrJoin(list, ",", append), "]"));
}

PageData& PageData::SetNumber(absl::string_view name, double number) {
  google::protobuf::DoubleValue wrapped;
  wrapped.set_value(number);
  return Set(name, wrapped);
}

PageData& PageData::SetText(absl::string_view name, const std::string& text) {
  google::protobuf::StringValue wrapped;
  wrapped.set_value(text);
  return Set(name, wrapped);
}

PageData& PageData::SetJson(absl::string_view name, absl::string_view json) {
  absl::StrAppend(&members_, members_.empty() ? "\"" : ",\"", name, "\":", json);
  return *this;
}

std::string RenderPage(Page page, PageData data, const std::string& currency) {
  constexpr std::array kScripts = {"valuation.js", "calibration.js", "backtest.js", "paper.js"};
  // Without a "<", no text in the data can end its element.
  const std::string json =
      absl::StrReplaceAll(data.SetText("currency", currency).Json(), {{"<", "\\u003c"}});
  const std::string scripts = absl::StrCat(Asset("layout.js"), Asset("charts.js"),
                                           Asset(kScripts.at(static_cast<int>(page))));
  // In one pass, so a marker inside the data stays as it is.
  return absl::StrReplaceAll(Asset("page.html"), {{"@STYLE@", Asset("page.css")},
                                                  {"@DATA@", json},
                                                  {"@CHART_JS@", Asset("chart.min.js")},
                                                  {"@SCRIPTS@", scripts}});
}

absl::string_view Asset(absl::string_view name) {
  static const std::map<absl::string_view, const char*> assets = {
#include "assets.inc"
  };
  return assets.at(name);
}

}  // namespace storval::report
