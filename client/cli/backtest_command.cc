#include "client/cli/command.h"
#include "client/cli/price_summary.h"
#include "client/cli/progress.h"
#include "client/cli/report_options.h"
#include "client/cli/text.h"
#include "client/cli/trading_options.h"
#include "client/report/abridge.h"
#include "client/text/text_file.h"

namespace storval::cli {
namespace {

std::string DescribeEarnings(const v1::BacktestResponse& result) {
  Table table({"market", "profit", "rule of thumb", "perfect foresight"});
  for (const v1::BacktestResponse::MarketEarnings& market : result.markets()) {
    table.Add({market.name(), MoneyCell(market.profit()), MoneyCell(market.rule_of_thumb_profit()),
               MoneyCell(market.perfect_foresight_profit())});
  }
  return table.Text() + "\n";
}

std::string DescribeBacktest(const v1::BacktestResponse& result, bool by_market) {
  const auto share = [&](double value) {
    return result.has_captured_share() ? Number(100 * value, 1) + "% of perfect foresight" : "";
  };
  Table totals;
  totals.Add({"Profit", MoneyCell(result.profit()), share(result.captured_share())});
  totals.Add({"Rule of thumb", MoneyCell(result.rule_of_thumb_profit()),
              share(result.rule_of_thumb_share())});
  totals.Add({"Perfect foresight", MoneyCell(result.perfect_foresight_profit()), ""});
  totals.Add({"Predicted profit", MoneyCell(result.predicted_profit()),
              "by the model, at the start of each month"});
  totals.Add({"Cycles", Table::Cell(result.cycles(), Number(result.cycles(), 1)), ""});
  totals.Add({"Forecast error", MoneyCell(result.mean_forecast_error()), "per MWh, on average"});
  Table months({"month", "profit", "predicted", "rule of thumb", "perfect foresight", "cycles",
                "mean price", "predicted price"});
  for (const v1::BacktestResponse::Month& month : result.months()) {
    months.Add({month.month(), MoneyCell(month.profit()), MoneyCell(month.predicted_profit()),
                MoneyCell(month.rule_of_thumb_profit()),
                MoneyCell(month.perfect_foresight_profit()),
                Table::Cell(month.cycles(), Number(month.cycles(), 0)),
                MoneyCell(month.mean_price()), MoneyCell(month.predicted_mean_price())});
  }
  const v1::Horizon& horizon = result.horizon();
  return absl::StrCat(totals.Text(), "\n", by_market ? DescribeEarnings(result) : "", months.Text(),
                      "\n", Number(horizon.periods()), " periods of ", Span(horizon.period()),
                      " from ", LocalTime(horizon.start(), horizon.time_zone()), ": ",
                      Number(result.fits()), " fits (",
                      v1::Calibration::Method_Name(result.calibration().method()), ") and ",
                      Number(result.plans()), " plans in ", Span(result.solve_time()), ".\n");
}

std::string BacktestDispatchCsv(const v1::BacktestResponse& result, const v1::Market& market,
                                const absl::TimeZone& zone) {
  std::vector<std::string> headings = {"time",          "price",     "expected_price", "charge_mwh",
                                       "discharge_mwh", "level_mwh", "profit"};
  if (!market.auctions().empty()) headings.emplace_back("spot_trade_mwh");
  for (const v1::Auction& auction : market.auctions()) {
    headings.insert(headings.end(), {"quantity_mw_" + auction.name(), "price_" + auction.name()});
  }
  Table table(headings);
  for (const v1::BacktestResponse::Period& period : result.dispatch()) {
    std::vector<Table::Cell> row = {
        IsoTime(period.start(), zone),
        period.has_price() ? Table::Cell(period.price()) : Table::Cell(""),
        period.expected_price(),
        period.charge_mwh(),
        period.discharge_mwh(),
        period.level_mwh(),
        period.profit()};
    if (!market.auctions().empty()) row.emplace_back(period.spot_trade_mwh());
    for (const v1::DecideResponse::Delivery& delivery : period.deliveries()) {
      row.insert(row.end(), {delivery.quantity_mw(), delivery.price()});
    }
    table.Add(std::move(row));
  }
  return table.Csv();
}

class BacktestCommand : public Command {
  CommandHelp Help() const override {
    return {"backtest", "Trade through a price history without look-ahead",
            "storval backtest examples/battery.json --prices examples/prices.csv --from 2025-03-01 "
            "--to 2025-03-15 --dispatch dispatch.csv"};
  }

  void Declare(Options& options) override {
    options.Add("--from", "DATE",
                "The first day, in the request's time zone. Default: 28 days into the prices.",
                &from_);
    trading_.Declare(options, "The day after the last. Default: the end of the prices.");
    options.Add("--dispatch", "FILE", "Write what was done in each period as CSV.",
                &dispatch_path_);
    page_.Declare(options);
  }

  absl::Status Run(Session& session) override {
    v1::BacktestRequest request;
    STORVAL_RETURN_IF_ERROR(trading_.Read(request));
    if (!from_.empty()) {
      STORVAL_ASSIGN_OR_RETURN(*request.mutable_start(), trading_.ParseTime("--from", from_));
    }
    request.set_include_dispatch(!dispatch_path_.empty() || page_.wanted());
    STORVAL_ASSIGN_OR_RETURN(*request.mutable_history(),
                             trading_.History(request.request(), session));
    const v1::Market& market = request.request().market();

    STORVAL_ASSIGN_OR_RETURN(const Client client, session.Connect());
    STORVAL_ASSIGN_OR_RETURN(const v1::BacktestResponse response,
                             WithProgress("trading", [&] { return client.Backtest(request); }));
    session.Print(response, [&] {
      return absl::StrCat(DescribeBacktest(response, !market.auctions().empty()), "Prices are in ",
                          DescribeUnit(*session.prices()), ".\n");
    });
    if (!dispatch_path_.empty()) {
      const absl::Status written =
          WriteFileBytes(dispatch_path_, BacktestDispatchCsv(response, market, trading_.zone()));
      if (!written.ok()) return FieldError(dispatch_path_, written.message());
    }
    return page_.Write(session, report::Page::kBacktest,
                       report::PageData()
                           .Set("request", request.request(), report::Abridged(request.request()))
                           .Set("backtest", response, report::Abridged(response)));
  }

  TradingOptions trading_;
  std::string from_;
  std::string dispatch_path_;
  ReportOptions page_;
};

}  // namespace

std::unique_ptr<Command> MakeBacktestCommand() { return std::make_unique<BacktestCommand>(); }

}  // namespace storval::cli
