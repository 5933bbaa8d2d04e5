#include <algorithm>

#include "client/cli/policy_command.h"
#include "client/cli/text.h"

namespace storval::cli {
namespace {

std::string DescribeWealth(const v1::SimulateResponse& simulation) {
  const auto& wealth = simulation.terminal_wealth();
  Table table;
  table.Add({"Mean", MoneyCell(wealth.mean()), "standard error " + Money(wealth.standard_error())});
  table.Add({"Standard deviation", MoneyCell(wealth.standard_deviation())});
  if (wealth.has_certainty_equivalent()) {
    table.Add({"Certainty equivalent", MoneyCell(wealth.certainty_equivalent())});
  }
  table.Add({"CVaR", MoneyCell(wealth.cvar()), "mean of the worst " + Percent(wealth.cvar_tail())});
  table.Add({"Worst", MoneyCell(wealth.minimum())});
  for (const auto& quantile : wealth.quantiles()) {
    table.Add({"  " + Percent(quantile.probability()) + " below", MoneyCell(quantile.value())});
  }
  table.Add({"Best", MoneyCell(wealth.maximum())});
  const char* source = simulation.source() == v1::SimulateRequest::CHAIN ? "of the chain"
                       : simulation.source() == v1::SimulateRequest::GIVEN
                           ? "that you gave"
                           : "of the continuous process";
  return absl::StrCat("Terminal wealth over ", Number(simulation.path_count()), " paths ", source,
                      ",\nwith any interest compounded to the horizon's end:\n\n", table.Text());
}

// A row for each period of each path.
Table TabulatePaths(const v1::SimulateResponse& simulation) {
  std::vector<std::string> headings;
  std::vector<std::vector<Table::Cell>> rows;
  for (int number = 0; const auto& path : simulation.paths()) {
    std::vector<std::pair<std::string, const google::protobuf::RepeatedField<double>*>> columns = {
        {"price", &path.prices()}, {"net_production_mw", &path.net_production_mw()}};
    for (int index = 0; const auto& storage : path.storages()) {
      const std::string suffix = path.storages_size() > 1 ? absl::StrCat("_", index++) : "";
      columns.insert(columns.end(), {{"charge_mwh" + suffix, &storage.charge_mwh()},
                                     {"discharge_mwh" + suffix, &storage.discharge_mwh()},
                                     {"spill_mwh" + suffix, &storage.spill_mwh()},
                                     {"level_mwh" + suffix, &storage.level_mwh()},
                                     {"reserve_up_mw" + suffix, &storage.reserve_up_mw()},
                                     {"reserve_down_mw" + suffix, &storage.reserve_down_mw()},
                                     {"called_up_mwh" + suffix, &storage.called_up_mwh()},
                                     {"called_down_mwh" + suffix, &storage.called_down_mwh()}});
    }
    for (const auto& auction : path.auctions()) {
      columns.insert(columns.end(), {{"quantity_mw_" + auction.auction(), &auction.quantity_mw()},
                                     {"price_" + auction.auction(), &auction.prices()},
                                     {"cash_flow_" + auction.auction(), &auction.cash_flow()}});
    }
    columns.insert(columns.end(), {{"curtailed_mwh", &path.curtailed_mwh()},
                                   {"committed_mw", &path.committed_mw()},
                                   {"committed_price", &path.committed_prices()},
                                   {"spot_trade_mwh", &path.spot_trade_mwh()},
                                   {"cash_flow", &path.cash_flow()},
                                   {"cash", &path.cash()}});
    std::erase_if(columns,
                  [&](const auto& column) { return column.second->size() != path.prices_size(); });
    headings = {"path", "period"};
    for (const auto& column : columns) headings.push_back(column.first);
    for (int t = 0; t < path.prices_size(); ++t) {
      rows.push_back({number, t + 1});
      for (const auto& column : columns) rows.back().emplace_back(column.second->Get(t));
    }
    ++number;
  }
  Table table(headings);
  for (auto& row : rows) table.Add(std::move(row));
  return table;
}

class SimulateCommand : public PolicyCommand<v1::SimulateRequest, v1::SimulateResponse> {
 public:
  SimulateCommand() : PolicyCommand(&Client::Simulate) {}

 private:
  CommandHelp Help() const override {
    return {"simulate", "Run a policy along many price paths",
            "storval simulate monday --paths 10000 --source continuous\n"
            "storval simulate examples/battery-day.json --returned-paths 3 --csv"};
  }

  std::vector<FieldOptions::Field> Fields() const override {
    return {
        {"--paths", "N", "path_count", "How many to draw. Default: 1000."},
        {"--source", "SOURCE", "source",
         "chain (default), continuous (out of sample), or given in --input.", Form::kChoice},
        {"--seed", "N", "seed", "Seeds the paths."},
        {"--rule", "RULE", "rule", "Between nodes: interpolate (default) or nearest-node.",
         Form::kChoice},
        {"--quantiles", "P,...", "quantile_probabilities", "Default: 0.05,0.25,0.5,0.75,0.95.",
         Form::kList},
        {"--cvar-tail", "SHARE", "cvar_tail", "The worst share that CVaR averages. Default: 0.05."},
        {"--returned-paths", "N", "returned_paths", "Also show the first N paths in full."},
        {"--bands", "", "include_bands", "With --json, add quantiles by period.", Form::kFlag},
        {"--outcomes", "", "include_outcomes", "With --json, add each path's terminal wealth.",
         Form::kFlag}};
  }

  void DeclareOwn(Options& options) override {
    options.Flag("--csv", "Print the returned paths (default: one) as CSV.", &csv_);
  }

  absl::Status Complete(v1::SimulateRequest& request) const override {
    if (csv_ && request.returned_paths() == 0) request.set_returned_paths(1);
    return absl::OkStatus();
  }

  std::string Describe(const v1::SimulateResponse& simulation) const override {
    if (csv_) return TabulatePaths(simulation).Csv();
    return (simulation.paths().empty() ? "" : TabulatePaths(simulation).Text() + "\n") +
           DescribeWealth(simulation);
  }

  bool csv_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeSimulateCommand() { return std::make_unique<SimulateCommand>(); }

}  // namespace storval::cli
