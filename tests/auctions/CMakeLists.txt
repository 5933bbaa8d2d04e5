storval_test(auctions storval::analysis storval::simulation storval::blocks storval::lp)
