#include "client/cli/results.h"

#include <cmath>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "client/cli/text.h"

namespace storval::cli {
namespace {

// "GAP_REACHED" becomes "gap reached".
std::string InWords(const std::string& enum_name) {
  return absl::StrReplaceAll(absl::AsciiStrToLower(enum_name), {{"_", " "}});
}

template <typename Bounded>
void AddBounded(Table& table, const char* label, double value, const Bounded& bounds,
                v1::ValueResponse::BoundKind kind, const char* unit) {
  const auto gap = RelativeGap(bounds.lower_bound(), bounds.upper_bound(), value);
  const char* certainty =
      kind == v1::ValueResponse::PROVEN ? "proven" : "statistical, about 97.5% confidence";
  table.Add({label, MoneyCell(value), unit});
  table.Add({"  at least", MoneyCell(bounds.lower_bound()), certainty});
  table.Add({"  at most", MoneyCell(bounds.upper_bound()),
             gap ? "gap " + Percent(*gap < 1e-12 ? 0 : *gap) : ""});
}

template <typename Result>
std::string DescribeSolve(const std::string& engine, const Result& result) {
  return absl::StrCat("Solved by ", engine, " in ", Span(result.solve_time()), ": ",
                      InWords(v1::ValueResponse::StopReason_Name(result.stop_reason())), " after ",
                      result.iterations(), result.iterations() == 1 ? " iteration" : " iterations",
                      ".\n");
}

std::string DescribeSite(const v1::ValueRequest& request) {
  Table table;
  for (const v1::Storage& storage : request.storages()) {
    table.Add({"Storage", absl::StrCat(storage.name(), storage.name().empty() ? "" : ": ",
                                       Number(storage.capacity_mwh(), 6), " MWh, ",
                                       Number(storage.charge_mw(), 6), " MW in, ",
                                       Number(storage.discharge_mw(), 6), " MW out")});
  }
  const v1::Horizon& horizon = request.horizon();
  table.Add({"Horizon", absl::StrCat(Number(horizon.periods()), " x ", Span(horizon.period()),
                                     " from ", LocalTime(horizon.start(), horizon.time_zone()))});
  return table.Text() + "\n";
}

void AddPricePerPower(Table& table, double price, const v1::ValueRequest& request) {
  double power_mw = 0;
  for (const v1::Storage& storage : request.storages()) power_mw += storage.discharge_mw();
  const v1::Horizon& horizon = request.horizon();
  const double days = horizon.periods() * static_cast<double>(horizon.period().seconds()) / 86400;
  if (power_mw * days > 0) {
    table.Add({"Per MW and day", MoneyCell(price / (power_mw * days)), "of discharging power"});
  }
}

std::string DescribeMarkets(const v1::ValueResponse& result) {
  if (result.markets().empty()) return "";
  Table table({"Market", "Expected profit", ""});
  double total = 0;
  for (const v1::MarketProfit& market : result.markets()) {
    const double error = market.standard_error();
    table.Add({market.name(), MoneyCell(market.profit()),
               error > 0 ? "standard error " + Money(error) : ""});
    total += market.profit();
  }
  table.Add({"Whole site", MoneyCell(total)});
  return table.Text() + "\n";
}

std::string DescribeState(const v1::Valuation& valuation) {
  Table table;
  table.Add({"Valuation", valuation.id()});
  table.Add({"State", v1::Valuation::State_Name(valuation.state())});
  table.Add({"Created", LocalTime(valuation.create_time())});
  if (valuation.has_expire_time()) table.Add({"Expires", LocalTime(valuation.expire_time())});
  if (valuation.attempts() > 1) table.Add({"Attempts", absl::StrCat(valuation.attempts())});
  if (valuation.has_error()) table.Add({"Error", valuation.error().message()});
  if (valuation.has_progress() && valuation.state() != v1::Valuation::SUCCEEDED) {
    const auto& progress = valuation.progress();
    table.Add({"Iteration", absl::StrCat(progress.iteration())});
    if (progress.has_lower_bound()) table.Add({"At least", Money(progress.lower_bound())});
    if (progress.has_upper_bound()) table.Add({"At most", Money(progress.upper_bound())});
  }
  return table.Text();
}

}  // namespace

std::optional<double> RelativeGap(double lower_bound, double upper_bound, double value) {
  if (value == 0) return std::nullopt;
  return (upper_bound - lower_bound) / std::abs(value);
}

std::string DescribePrice(const v1::ValueResponse& result, const v1::ValueRequest* request) {
  const double price = result.indifference_price();
  const std::string site = request ? DescribeSite(*request) : "";
  const std::string solve = DescribeSolve(v1::Solver::Engine_Name(result.engine()), result);
  const std::string markets = DescribeMarkets(result);
  if (std::isnan(price)) {
    return absl::StrCat(site, "There is a policy, but no price.\n\n", markets, solve);
  }
  Table table;
  if (result.has_model_range()) {
    table.Add({"Likely to earn from", MoneyCell(result.model_range().low()),
               "an 80% range, by how past valuations turned out"});
    table.Add({"  to", MoneyCell(result.model_range().high())});
  }
  AddBounded(table, "Indifference price", price, result, result.bound_kind(),
             "in the currency of the prices");
  if (result.has_discretization_error()) {
    table.Add(
        {"  discretisation error", MoneyCell(result.discretization_error()),
         absl::StrCat("estimated, from using ", result.discretization().nodes(), " price nodes")});
  }
  if (result.has_intrinsic_value()) {
    table.Add({"Intrinsic value", MoneyCell(result.intrinsic_value()),
               "if every price were its expectation"});
    table.Add(
        {"Extrinsic value", MoneyCell(price - result.intrinsic_value()), "what uncertainty adds"});
  }
  if (result.has_seller_price()) {
    AddBounded(table, "Seller's price", result.seller_price().price(), result.seller_price(),
               result.bound_kind(), "the least that an owner would take");
  }
  if (request) AddPricePerPower(table, price, *request);
  const bool discounted = request && request->market().annual_interest_rate() != 0;
  return absl::StrCat(
      site, table.Text(), "\n", markets, solve,
      "The bounds are on the solver's error alone, and say nothing of the price model's.\n",
      discounted ? "Amounts are discounted to the horizon's start.\n" : "");
}

std::string DescribeOptimum(const v1::SolveControlResponse& result) {
  Table table;
  AddBounded(table, "Optimal cost", result.optimal_cost(), result, result.bound_kind(), "");
  if (result.has_indifference_price()) {
    AddBounded(table, "Indifference price", result.indifference_price().price(),
               result.indifference_price(), result.bound_kind(), "");
  }
  return absl::StrCat(table.Text(), "\n", NamedNumbers("First control", result.first_controls()),
                      DescribeSolve("SDDP", result));
}

std::string NamedNumbers(const std::string& heading,
                         const google::protobuf::Map<std::string, double>& numbers) {
  if (numbers.empty()) return "";
  Table table({heading, "Value"});
  for (const auto& [name, value] : std::map<std::string, double>(numbers.begin(), numbers.end())) {
    table.Add({name, {value, Number(value, 6)}});
  }
  return table.Text() + "\n";
}

void PrintValuation(const Session& session, const v1::Valuation& valuation) {
  session.Print(valuation, [&] {
    std::string text = DescribeState(valuation);
    if (valuation.has_result()) {
      text += "\n" + DescribePrice(valuation.result(),
                                   valuation.has_request() ? &valuation.request() : nullptr);
    }
    if (valuation.has_control_result()) text += "\n" + DescribeOptimum(valuation.control_result());
    return text;
  });
  if (session.json()) return;
  for (const std::string& warning : valuation.result().warnings()) PrintWarning(warning);
}

}  // namespace storval::cli
