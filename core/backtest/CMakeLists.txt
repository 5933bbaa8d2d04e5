storval_library(backtest PUBLIC storval::calibration storval::valuation)
