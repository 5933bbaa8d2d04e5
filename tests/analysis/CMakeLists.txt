storval_test(analysis storval::analysis)
