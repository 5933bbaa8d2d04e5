storval_library(backtest PUBLIC storval::calibration storval::valuation PRIVATE storval::storage_sddp)
