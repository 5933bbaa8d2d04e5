storval_test(market storval::market)
