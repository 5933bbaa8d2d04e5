storval_test(auctions storval::analysis storval::simulation storval::lp)
