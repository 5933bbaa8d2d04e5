#include "client/report/page.h"

#include <array>
#include <map>
#include <memory>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/json/proto_json.h"
#include "client/report/abridge.h"
#include "google/protobuf/wrappers.pb.h"

namespace storval::report {

PageData& PageData::Set(absl::string_view name, const google::protobuf::Message& message) {
  return Set(name, message, message);
}

PageData& PageData::Set(absl::string_view name, const google::protobuf::Message& message,
                        const google::protobuf::Message& abridged) {
  const std::unique_ptr<google::protobuf::Message> rounded(abridged.New());
  rounded->CopyFrom(abridged);
  RoundIfLarge(*rounded);
  return SetJson(name, absl::StripAsciiWhitespace(ToJson(message, JsonLayout::kOneLine)),
                 absl::StripAsciiWhitespace(ToJson(*rounded, JsonLayout::kOneLine)));
}

PageData& PageData::Set(absl::string_view name, const std::vector<PageData>& list) {
  const auto join = [&](std::string (PageData::*json)() const) {
    const auto append = [&](std::string* text, const PageData& entry) { *text += (entry.*json)(); };
    return absl::StrCat("[", absl::StrJoin(list, ",", append), "]");
  };
  return SetJson(name, join(&PageData::Json), join(&PageData::JsonOfPage));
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

PageData& PageData::SetJson(absl::string_view name, absl::string_view json,
                            absl::string_view page_json) {
  const std::string key = absl::StrCat(members_.empty() ? "\"" : ",\"", name, "\":");
  absl::StrAppend(&members_, key, json);
  absl::StrAppend(&page_members_, key, page_json);
  return *this;
}

std::string RenderPage(Page page, PageData data, const std::string& currency) {
  constexpr std::array kScripts = {"valuation.js", "calibration.js", "backtest.js", "paper.js"};
  // Without a "<", no text in the data can end its element.
  const std::string json =
      absl::StrReplaceAll(data.SetText("currency", currency).JsonOfPage(), {{"<", "\\u003c"}});
  const std::string scripts = absl::StrCat(Asset("layout.js"), Asset("charts.js"),
                                           page == Page::kValuation ? Asset("markets.js") : "",
                                           page == Page::kCalibration ? Asset("day_model.js") : "",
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
