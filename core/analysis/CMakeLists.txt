storval_library(analysis NUMERIC PUBLIC storval::valuation PRIVATE storval::simulation absl::flat_hash_map absl::node_hash_map)
