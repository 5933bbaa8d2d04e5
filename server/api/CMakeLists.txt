# Plain functions, proto in and proto out. Nothing here knows gRPC.
storval_library(api
  PUBLIC storval::proto storval::valuation
  PRIVATE storval::simulation storval::analysis storval::calibration storval::backtest)
