storval_library(prices PUBLIC storval::market)
