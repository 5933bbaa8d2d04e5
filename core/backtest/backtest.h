#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/backtest/desk.h"

namespace storval {

// These mirror the API's BacktestRequest and BacktestResponse, which define the fields.

struct BacktestSettings : TradingSettings {
  std::optional<absl::Time> start;
  std::optional<absl::Time> end;
};

struct BacktestResult {
  struct Market {
    std::string name;
    double profit = 0;
    double perfect_foresight_profit = 0;
    double rule_of_thumb_profit = 0;
  };
  struct Earnings {
    double profit = 0;
    double perfect_foresight_profit = 0;
    double rule_of_thumb_profit = 0;
    double predicted_profit = 0;
    double cycles = 0;
    std::vector<Market> markets;
  };
  struct Month {
    absl::CivilMonth month;
    Earnings earnings;
    double mean_price = 0;
    double predicted_mean_price = 0;
  };
  struct Period {
    std::optional<double> price;
    double expected_price = 0;
    double charge_mwh = 0;
    double discharge_mwh = 0;
    double level_mwh = 0;
    double profit = 0;
    double spot_trade_mwh = 0;
    std::vector<Dispatch::Delivery> deliveries;
  };
  Horizon horizon;
  Earnings total;
  std::vector<Month> months;
  std::vector<Period> dispatch;
  double mean_forecast_error = 0;
  CalibrationMethod method = CalibrationMethod::kAdaptive;
  Transform transform = Transform::kIdentity;
  int fits = 0;
  int plans = 0;
  Warnings warnings;
};

// Errors start with the paths of the API's BacktestRequest. Thread-safe.
absl::StatusOr<BacktestResult> Backtest(const BacktestSettings& settings,
                                        const RunContext& context = {});

}  // namespace storval
