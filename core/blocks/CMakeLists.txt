storval_library(blocks NUMERIC PUBLIC storval::storage PRIVATE storval::storage_sddp absl::flat_hash_map)
