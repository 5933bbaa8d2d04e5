storval_library(backtest NUMERIC PUBLIC storval::calibration storval::valuation PRIVATE storval::storage_sddp)
