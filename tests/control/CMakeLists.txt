storval_test(control storval::storage)
