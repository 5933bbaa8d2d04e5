storval_test(server storval::jobs)
