#include <algorithm>
#include <map>

#include "absl/strings/str_format.h"
#include "client/cli/command.h"
#include "client/cli/progress.h"
#include "client/cli/request_options.h"
#include "client/cli/sweep_axis.h"
#include "client/cli/text.h"
#include "client/json/proto_json.h"
#include "core/base/status.h"

namespace storval::cli {
namespace {

using SweepPoints = std::map<int, v1::SweepResponse>;

// A point may lack a source of profit that another has, such as wear.
std::vector<std::string> MarketsIn(const SweepPoints& points) {
  std::vector<std::string> names;
  for (const auto& [index, point] : points) {
    for (const v1::MarketProfit& market : point.result().markets()) {
      if (std::ranges::count(names, market.name()) == 0) names.push_back(market.name());
    }
  }
  return names;
}

Table::Cell ProfitIn(const v1::ValueResponse& result, const std::string& name) {
  for (const v1::MarketProfit& market : result.markets()) {
    if (market.name() == name) return MoneyCell(market.profit());
  }
  return "";
}

Table TabulateSweep(const v1::SweepRequest& request, const SweepPoints& points) {
  const std::vector<std::string> markets = MarketsIn(points);
  std::vector<std::string> headings;
  for (const auto& axis : request.axes()) headings.push_back(axis.parameter());
  headings.insert(headings.end(), {"indifference_price", "lower_bound", "upper_bound",
                                   "intrinsic_value", "bound_kind"});
  for (const std::string& name : markets) headings.push_back("profit_" + name);
  headings.emplace_back("remark");
  Table table(headings);
  for (const auto& [index, point] : points) {
    std::vector<Table::Cell> row;
    for (const double value : point.values()) {
      row.emplace_back(value, absl::StrFormat("%.10g", value));
    }
    const v1::ValueResponse& result = point.result();
    if (point.has_result()) {
      const bool cut_short = result.stop_reason() != v1::ValueResponse::GAP_REACHED;
      row.insert(row.end(),
                 {MoneyCell(result.indifference_price()), MoneyCell(result.lower_bound()),
                  MoneyCell(result.upper_bound()),
                  result.has_intrinsic_value() ? MoneyCell(result.intrinsic_value()) : "",
                  v1::ValueResponse::BoundKind_Name(result.bound_kind())});
      for (const std::string& name : markets) row.push_back(ProfitIn(result, name));
      row.emplace_back(cut_short ? v1::ValueResponse::StopReason_Name(result.stop_reason()) : "");
    } else {
      row.resize(headings.size() - 1, "");
      row.emplace_back(point.error());
    }
    table.Add(std::move(row));
  }
  return table;
}

void WarnOfSweep(const SweepPoints& points) {
  for (const auto& [index, point] : points) {
    for (const std::string& warning : point.result().warnings()) PrintWarning(warning);
  }
}

class SweepCommand : public Command {
  CommandHelp Help() const override {
    return {"sweep", "Price a request over a grid of one or two parameters",
            "storval sweep examples/battery-day.json --vary capacity_mwh=10:40:10\n"
            "storval sweep examples/battery-day.json --vary power_mw=5,10 --vary volatility=5,15 "
            "--csv"};
  }

  void Declare(Options& options) override {
    options
        .Add("--vary", "NAME=VALUES",
             "A list 1,2,5 or a range FIRST:LAST:STEP of capacity_mwh, power_mw, volatility, "
             "risk_aversion, auctions.NAME.limit_mw, ...; once or twice.",
             &axes_)
        .Required();
    options.Flag("--csv", "Print CSV.", &csv_);
    request_.Declare(options);
  }

  absl::Status Run(Session& session) override {
    v1::SweepRequest request;
    for (const SweepAxis& axis : axes_) *request.add_axes() = axis.axis;
    STORVAL_ASSIGN_OR_RETURN(*request.mutable_request(), request_.Load(session));
    STORVAL_ASSIGN_OR_RETURN(const Client client, session.Connect());

    SweepPoints points;
    std::optional<ProgressBar> bar;
    if (!session.json()) bar.emplace("sweeping");
    absl::Status status = client.Sweep(request, [&](const v1::SweepResponse& point) {
      points[point.index()] = point;
      if (session.json()) PrintResult(ToJson(point, JsonLayout::kOneLine));
      if (bar) {
        bar->Update(absl::StrCat(points.size(), " of ", point.total_points(), " points"),
                    1.0 * points.size() / point.total_points());
      }
      return true;
    });
    bar.reset();

    // The points of a sweep that broke off are still worth having.
    if (!session.json() && !points.empty()) {
      const Table table = TabulateSweep(request, points);
      PrintResult(csv_ ? table.Csv() : table.Text());
      WarnOfSweep(points);
    }
    const auto priced = [](const auto& entry) { return entry.second.has_result(); };
    if (!status.ok() || points.empty() || std::any_of(points.begin(), points.end(), priced)) {
      return status;
    }
    return absl::InvalidArgumentError(points.begin()->second.error());
  }

  RequestOptions request_;
  std::vector<SweepAxis> axes_;
  bool csv_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeSweepCommand() { return std::make_unique<SweepCommand>(); }

}  // namespace storval::cli
