// The commands that show what lies behind a valuation's price.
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

  void DeclareOutput(Options& options) override {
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

  const auto& Rungs(const v1::HedgesResponse& hedges) const {
    const auto chosen = [&](const char* step, int rows) {
      return step_.empty() ? csv_ || rows <= kReadableRows : step_ == step;
    };
    if (chosen("period", hedges.periods_size())) return hedges.periods();
    return chosen("day", hedges.days_size()) ? hedges.days() : hedges.months();
  }

  std::string Describe(const v1::HedgesResponse& hedges) const override {
    Table ladder({"delivery", "delta_mwh", "standard_error_mwh"});
    const auto add = [&](const v1::HedgesResponse::Delta& delta) {
      ladder.Add({delta.label(), delta.delta_mwh(), delta.standard_error_mwh()});
    };
    for (const auto& delta : Rungs(hedges)) add(delta);
    if (csv_) return ladder.Csv();
    add(hedges.total());
    std::string text = ladder.Text() + "\nTo hedge, sell each delta forward.\n";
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

  void DeclareOutput(Options& options) override { options.Flag("--csv", "Print CSV.", &csv_); }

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
