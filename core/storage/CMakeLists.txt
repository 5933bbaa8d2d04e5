storval_library(storage NUMERIC PUBLIC storval::market)
