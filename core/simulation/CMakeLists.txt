storval_library(simulation NUMERIC PUBLIC storval::valuation PRIVATE absl::random_distributions)
