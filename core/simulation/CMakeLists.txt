storval_library(simulation NUMERIC PUBLIC storval::valuation PRIVATE absl::random_distributions absl::flat_hash_map)
