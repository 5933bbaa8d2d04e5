// The commands that show what lies behind a valuation's price.
#include <algorithm>

#include "client/cli/policy_command.h"
#include "client/cli/text.h"

namespace storval::cli {
namespace {

class HedgesCommand : public PolicyCommand<v1::HedgesRequest, v1::HedgesResponse> {
 public:
  HedgesCommand() : PolicyCommand(&Client::Hedges) {}

 private:
  // More rows than this are summed, unless --by says otherwise.
  static constexpr int kReadableRows = 62;

  CommandHelp Help() const override {
    return {"hedges", "Show the delta ladder, and the price's sensitivities",
            "storval hedges monday\nstorval hedges monday --by day --csv"};
  }

  std::vector<FieldOptions::Field> Fields() const override {
    return {
        {"--paths", "N", "paths", "The paths that dispatch is averaged over."},
        {"--seed", "N", "seed", "Seeds the paths."},
        {"--skip-sensitivities", "", "skip_sensitivities", "Find the ladder alone.", Form::kFlag}};
  }

  void DeclareOwn(Options& options) override {
    options.Add("--by", "STEP", "period, day or month. Default: what fits a page; period in CSV.",
                &step_);
    options.Flag("--csv", "Print the ladder as CSV.", &csv_);
  }

  absl::Status Complete(v1::HedgesRequest& request) const override {
    if (csv_) request.set_skip_sensitivities(true);
    if (step_.empty() || step_ == "period" || step_ == "day" || step_ == "month") {
      return absl::OkStatus();
    }
    return FieldError("--by", "expected period, day or month, found \"", step_, "\"");
  }

  // Of the spot market, or of an auction.
  template <typename Ladder>
  std::vector<v1::HedgesResponse::Delta> Rungs(const Ladder& ladder) const {
    const auto chosen = [&](const char* step, int rows) {
      return step_.empty() ? csv_ || rows <= kReadableRows : step_ == step;
    };
    const auto& steps = chosen("period", ladder.periods_size()) ? ladder.periods()
                        : chosen("day", ladder.days_size())     ? ladder.days()
                                                                : ladder.months();
    std::vector<v1::HedgesResponse::Delta> rungs(steps.begin(), steps.end());
    if (!csv_) rungs.push_back(ladder.total());
    return rungs;
  }

  Table TabulateLadders(const v1::HedgesResponse& hedges) const {
    std::vector<std::string> headings = {"delivery", "delta_mwh", "standard_error_mwh"};
    std::vector<std::vector<Table::Cell>> rows;
    for (const auto& delta : Rungs(hedges)) {
      rows.push_back({delta.label(), delta.delta_mwh(), delta.standard_error_mwh()});
    }
    for (const auto& auction : hedges.auctions()) {
      const std::vector<v1::HedgesResponse::Delta> rungs = Rungs(auction);
      const bool with_errors = csv_ || std::ranges::any_of(rungs, [](const auto& delta) {
                                 return Number(delta.standard_error_mwh()) != "0";
                               });
      headings.push_back((csv_ ? "delta_mwh_" : "") + auction.auction());
      if (with_errors) headings.push_back(csv_ ? "standard_error_mwh_" + auction.auction() : "+-");
      for (int i = 0; i < std::min(rungs.size(), rows.size()); ++i) {
        rows[i].emplace_back(rungs[i].delta_mwh());
        if (with_errors) rows[i].emplace_back(rungs[i].standard_error_mwh());
      }
    }
    Table table(headings);
    for (auto& row : rows) table.Add(std::move(row));
    return table;
  }

  std::string Describe(const v1::HedgesResponse& hedges) const override {
    const Table ladder = TabulateLadders(hedges);
    if (csv_) return ladder.Csv();
    std::string text = ladder.Text() + "\nTo hedge, sell each delta forward.\n";
    if (!hedges.auctions().empty()) {
      text += "An auction's column is the delta to its own price: MWh, or MW times hours.\n";
    }
    if (hedges.sensitivities().empty()) return text;
    Table sensitivities({"parameter", "value", "derivative", "error_bound"});
    for (const auto& row : hedges.sensitivities()) {
      sensitivities.Add({row.parameter(),
                         {row.value(), Number(row.value(), 6)},
                         MoneyCell(row.derivative()),
                         MoneyCell(row.error_bound())});
    }
    return absl::StrCat(text, "\n", sensitivities.Text());
  }

  std::string step_;
  bool csv_ = false;
};

class ValueFunctionsCommand
    : public PolicyCommand<v1::ValueFunctionsRequest, v1::ValueFunctionsResponse> {
 public:
  ValueFunctionsCommand() : PolicyCommand(&Client::ValueFunctions) {}

 private:
  CommandHelp Help() const override {
    return {"value-functions", "Show what stored energy is worth by period, node and level",
            "storval value-functions monday --periods 12 --nodes 4 --levels 0,5,10,15,20"};
  }

  std::vector<FieldOptions::Field> Fields() const override {
    return {{"--periods", "N,...", "periods", "From 1. Default: the first, middle and last.",
             Form::kList},
            {"--nodes", "N,...", "nodes", "From 0. Default: all.", Form::kList},
            {"--levels", "MWH,...", "levels_mwh", "Default: 21, from empty to full.", Form::kList},
            {"--storage", "N", "storage", "Whose level varies, from 0."}};
  }

  void DeclareOwn(Options& options) override { options.Flag("--csv", "Print CSV.", &csv_); }

  std::string Describe(const v1::ValueFunctionsResponse& functions) const override {
    Table table(
        {"period", "node", "price", "probability", "level_mwh", "value", "marginal_value_per_mwh"});
    for (const auto& curve : functions.curves()) {
      for (int i = 0; i < curve.levels_mwh_size(); ++i) {
        table.Add({curve.period(),
                   curve.node(),
                   MoneyCell(curve.price()),
                   {curve.probability(), Percent(curve.probability())},
                   curve.levels_mwh(i),
                   MoneyCell(curve.values(i)),
                   MoneyCell(curve.marginal_values_per_mwh(i))});
      }
    }
    return csv_ ? table.Csv() : table.Text();
  }

  bool csv_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeHedgesCommand() { return std::make_unique<HedgesCommand>(); }
std::unique_ptr<Command> MakeValueFunctionsCommand() {
  return std::make_unique<ValueFunctionsCommand>();
}

}  // namespace storval::cli
