storval_program(discretization_accuracy PRIVATE storval::valuation)
